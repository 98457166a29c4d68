// Describes a request in OpenAPI: its path params, query, headers and body.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { addTo } from "../../functions.js";
import { acceptsAtOnce } from "../validate/convert.js";
import { isObject, type JsonSchema, type SchemaTree, typesOf } from "../validate/json-schema.js";
import { shapeOf } from "../validate/shape.js";
import { type Components, unusedName } from "./components.js";
import type { Endpoint } from "./endpoints.js";
import type { OpenApiContent, OpenApiOperation, OpenApiParameter } from "./types.js";

const TEXT: JsonSchema = { type: "string" };
const DEEP = { style: "deepObject", explode: true } as const;
const WILDCARD: JsonSchema = { type: "string", description: "One or more segments of the path." };

/** One name in a query or the headers. Each of those has one schema, but OpenAPI describes every name separately. */
export interface Field {
  readonly name: string;
  readonly schema: JsonSchema;
  readonly required: boolean;
}

export function describeParameters(endpoint: Endpoint, components: Components): OpenApiParameter[] {
  const schemasOf = (part: "query" | "headers"): StandardSchemaV1[] =>
    endpoint.checks.flatMap(({ schemas }) => schemas[part] ?? []);
  const listed = (schema: StandardSchemaV1): Field[] => {
    const tree = components.treeOf(schema, "input");
    return listFields(tree).map((field) => ({ ...field, schema: components.embed(tree, "input", field.schema) }));
  };
  const query = intersect(schemasOf("query").flatMap(listed));
  const headers = intersect(schemasOf("headers").flatMap(listed), (name) => name.toLowerCase());
  const isNested = (name: string): boolean =>
    schemasOf("query").some((schema) => {
      const field = shapeOf(schema)?.at(name);
      return field?.takes("object") || field?.at(0).takes("object");
    });
  return [
    ...pathFields(endpoint, components).map((field) => parameter("path", field)),
    ...query.map((field) => ({ ...parameter("query", field), ...(isNested(field.name) && DEEP) })),
    ...otherNames(schemasOf("query"), query, components).map((field) => parameter("query", field)),
    ...headers.map((field) => parameter("header", field)),
  ];
}

/** Params are matched by position in the path, since each route may have its own names for them. */
function pathFields({ names, form, checks }: Endpoint, components: Components): Field[] {
  return names.map((name, at) => {
    const schemas = checks.flatMap(({ schemas: { params }, form: checked }) => {
      const ownName = checked.params[at]?.name;
      // Of two params with one name, the schema sees only the later.
      if (!params || checked.params.findLastIndex((param) => param.name === ownName) !== at) return [];
      const tree = components.treeOf(params, "input");
      const field = listFields(tree).find((one) => one.name === ownName);
      // A client would join an array with commas, but a wildcard's segments are joined with slashes.
      if (!field || tree.branches(field.schema).some((branch) => typesOf(branch).includes("array"))) return [];
      return [components.embed(tree, "input", field.schema)];
    });
    const schema = join("allOf", schemas);
    const plain = form.params[at]?.isWildcard ? WILDCARD : TEXT;
    return { name, schema: Object.keys(schema).length > 0 ? schema : plain, required: true };
  });
}

/**
 * OpenAPI describes a query that accepts any names as one object, whose fields a client sends as separate parameters.
 */
function otherNames(schemas: readonly StandardSchemaV1[], listed: readonly Field[], components: Components): Field[] {
  const values = schemas.flatMap((schema) => {
    const tree = components.treeOf(schema, "input");
    const rules = tree.branches(tree.root).map(({ additionalProperties }) => additionalProperties);
    const telling = rules.filter(isObject).filter((rule) => Object.keys(rule).length > 0);
    return telling.map((rule) => components.embed(tree, "input", rule));
  });
  if (values.length === 0) return [];
  const name = unusedName("query", (candidate) => listed.some((field) => field.name === candidate));
  return [{ name, schema: { type: "object", additionalProperties: join("allOf", values) }, required: false }];
}

/** Docs pages show the description of a parameter, and not that of its schema. */
function parameter(place: OpenApiParameter["in"], { name, schema, required }: Field): OpenApiParameter {
  const parts = [schema, ...(schema.allOf ?? [])];
  const description = parts.find((part) => typeof part.description === "string")?.description;
  const deprecated = parts.some((part) => part.deprecated === true) || undefined;
  return { name, in: place, required, description, deprecated, schema };
}

export function describeRequestBody({ checks }: Endpoint, components: Components): OpenApiOperation["requestBody"] {
  const json = checks.flatMap(({ schemas }) => schemas.json ?? []);
  const form = checks.flatMap(({ schemas }) => schemas.form ?? []);
  if (json.length === 0 && form.length === 0) return undefined;

  const treeOf = (schema: StandardSchemaV1): SchemaTree => components.treeOf(schema, "input");
  const content: OpenApiContent = {};
  const offer = (type: string, schemas: readonly StandardSchemaV1[]): void => {
    const embedded = schemas.map((schema) => components.embed(treeOf(schema), "input"));
    if (embedded.length > 0) content[type] = { schema: join("allOf", embedded) };
  };
  offer("application/json", json);
  if (!form.map(treeOf).some(hasFile)) offer("application/x-www-form-urlencoded", form);
  offer("multipart/form-data", form);

  // A link that takes both kinds of body passes a missing one to its JSON schema.
  const deciding = checks.flatMap(({ schemas }) => schemas.json ?? schemas.form ?? []);
  return { required: !deciding.every((schema) => acceptsAtOnce(schema, undefined)), content };
}

function hasFile(tree: SchemaTree): boolean {
  const others = tree.branches(tree.root).map(({ additionalProperties }) => additionalProperties);
  const values = [...listFields(tree).map(({ schema }) => schema), ...others].flatMap((one) => tree.branches(one));
  const items = values.flatMap((value) => tree.branches(value.items));
  return [...values, ...items].some(({ format }) => format === "binary");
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

/** Merges fields of the same name into one, which must satisfy all their schemas. */
function intersect(fields: readonly Field[], keyOf = (name: string): string => name): Field[] {
  return groupByName(fields, keyOf).map((group) => ({
    name: group[0].name,
    schema: join(
      "allOf",
      group.map(({ schema }) => schema),
    ),
    required: group.some(({ required }) => required),
  }));
}

/** Joins schemas under a keyword, unless only one distinct schema remains. */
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
  for (const field of fields) addTo(groups, keyOf(field.name), field);
  return [...groups.values()];
}

function mayBeObject(schema: JsonSchema): boolean {
  return schema.type === undefined || typesOf(schema).includes("object");
}
