// A query or the headers have one schema, but OpenAPI describes each of their names by itself.
import { type JsonSchema, type SchemaTree, typesOf } from "../validate/json-schema.js";

export interface Field {
  readonly name: string;
  readonly schema: JsonSchema;
  readonly required: boolean;
}

/** The fields of an object's schema, through references, intersections and unions. */
export function listFields(tree: SchemaTree, schema = tree.root, outer: readonly JsonSchema[] = []): Field[] {
  if (outer.includes(schema)) return [];
  const inside = (part: JsonSchema): Field[] => listFields(tree, part, [...outer, schema]);
  const { properties, required, allOf = [], anyOf = [], oneOf = [] } = schema;
  const own = [...new Set([...Object.keys(properties ?? {}), ...(required ?? [])])].map((name) => ({
    name,
    schema: properties && Object.hasOwn(properties, name) ? { ...properties[name] } : {},
    required: required?.includes(name) ?? false,
  }));
  const target = tree.targetOf(schema);
  const parts = [...(target ? [target] : []), ...allOf].flatMap(inside);
  const unions = [anyOf, oneOf].flatMap((members) => unite(members.filter(mayBeObject).map(inside)));
  return intersect([...own, ...parts, ...unions]);
}

/** One field for each name, which must fit all that is said of that name. */
export function intersect(fields: readonly Field[], keyOf = (name: string): string => name): Field[] {
  return groupByName(fields, keyOf).map((group) => ({
    name: group[0].name,
    schema: join(
      "allOf",
      group.map(({ schema }) => schema),
    ),
    required: group.some(({ required }) => required),
  }));
}

/** Joins schemas under a keyword, unless they come to just one. */
export function join(keyword: "allOf" | "anyOf", schemas: readonly JsonSchema[]): JsonSchema {
  const distinct = new Map(schemas.map((schema) => [JSON.stringify(schema), schema]));
  if (keyword === "allOf") distinct.delete("{}");
  const members = [...distinct.values()];
  return members.length > 1 ? { [keyword]: members } : (members[0] ?? {});
}

/** A field of a union is required only if every member requires it. */
function unite(members: readonly Field[][]): Field[] {
  return groupByName(members.flat(), (name) => name).map((group) => ({
    name: group[0].name,
    schema: join(
      "anyOf",
      group.map(({ schema }) => schema),
    ),
    required: group.length === members.length && group.every(({ required }) => required),
  }));
}

function groupByName(fields: readonly Field[], keyOf: (name: string) => string): [Field, ...Field[]][] {
  const groups = new Map<string, [Field, ...Field[]]>();
  for (const field of fields) if (!groups.get(keyOf(field.name))?.push(field)) groups.set(keyOf(field.name), [field]);
  return [...groups.values()];
}

function mayBeObject(schema: JsonSchema): boolean {
  return schema.type === undefined || typesOf(schema).includes("object");
}
