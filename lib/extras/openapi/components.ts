// Builds a document's `components`. A `$ref` such as `#/$defs/User` points into its own schema, but inside a document
// `#` is the document. So each referenced schema moves into `components`, and the references are rewritten.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { COERCES, HAS_PREPROCESS, IS_DATE, type Side, toJsonSchema } from "../validate/convert.js";
import { isObject, type JsonSchema, mapSubschemas, SchemaTree } from "../validate/json-schema.js";

/** Keywords that locate a schema in its own tree. An `$id` or anchor would clash if the schema were used twice. */
const LOCATION_KEYWORDS = [
  "$schema",
  "$id",
  "$anchor",
  "$dynamicAnchor",
  "$defs",
  "definitions",
  "$ref",
  "$dynamicRef",
];

const LEFT_OUT = [...LOCATION_KEYWORDS, IS_DATE, HAS_PREPROCESS, COERCES];

/** Names that libraries make up for a schema that has none, such as `__schema0`. */
const GENERATED_NAME = /^(?:__schema)?\d*$/;

/** The named schemas of one document. */
export class Components {
  readonly schemas = new Map<string, JsonSchema>();
  /** The name that each schema was given, by its own name and its content. */
  readonly #names = new Map<string, string>();
  /** The names of the schemas that describe responses. */
  readonly #outputs = new Set<string>();
  readonly #trees = { input: new Map<object, SchemaTree>(), output: new Map<object, SchemaTree>() };

  /** A schema with no JSON Schema form is described as allowing anything. */
  treeOf(schema: StandardSchemaV1, side: Side): SchemaTree {
    const tree = this.#trees[side].get(schema) ?? toJsonSchema(schema, side) ?? new SchemaTree({});
    this.#trees[side].set(schema, tree);
    return tree;
  }

  /** Returns a tree, or a part of it, in a form that is valid anywhere in the document. */
  embed(tree: SchemaTree, side: Side, part = tree.root): JsonSchema {
    const refer = (target: JsonSchema): string => `#/components/schemas/${this.#add(tree, side, target)}`;
    return reachedFrom(tree, part).refersToStart ? { $ref: refer(part) } : rewrite(tree, part, refer);
  }

  #add(tree: SchemaTree, side: Side, target: JsonSchema): string {
    const own = ownName(tree, target);
    const key = `${own} ${reachedFrom(tree, target).content}`;
    const known = this.#names.get(key);
    if (known) return known;

    // A schema's input often differs from its output, and then each needs a name.
    const wanted = side === "input" && this.#outputs.has(own) ? `${own}Input` : own || "Schema";
    const name = unusedName(wanted, (candidate) => this.schemas.has(candidate));
    if (side === "output") this.#outputs.add(name);
    // Reserve the name first, since the schema may refer to itself.
    this.#names.set(key, name);
    this.schemas.set(name, {});
    this.schemas.set(
      name,
      rewrite(tree, target, (next) => `#/components/schemas/${this.#add(tree, side, next)}`),
    );
    return name;
  }
}

/**
 * Returns a copy whose references come from `refer`. A reference that leaves the tree is dropped, since its target is
 * unknown.
 */
function rewrite(tree: SchemaTree, schema: JsonSchema, refer: (target: JsonSchema) => string): JsonSchema {
  const target = tree.targetOf(schema);
  const kept = Object.fromEntries(Object.entries(schema).filter(([keyword]) => !LEFT_OUT.includes(keyword)));
  const ref = target && { $ref: refer(target) };
  return { ...ref, ...mapSubschemas(kept, (subschema) => rewrite(tree, subschema, refer)) };
}

/** Follows every reference from a schema. Two schemas with the same `content` are equivalent. */
function reachedFrom(tree: SchemaTree, start: JsonSchema): { content: string; refersToStart: boolean } {
  const numbers = new Map([[start, 0]]);
  let refersToStart = false;
  const number = (target: JsonSchema): string => {
    if (target === start) refersToStart = true;
    if (!numbers.has(target)) numbers.set(target, numbers.size);
    return String(numbers.get(target));
  };
  let content = "";
  // The map grows as the loop finds more.
  for (const schema of numbers.keys()) content += JSON.stringify(rewrite(tree, schema, number));
  return { content, refersToStart };
}

/** The name that its author gave a schema, in the characters that OpenAPI allows. It is empty if there is none. */
function ownName({ root }: SchemaTree, schema: JsonSchema): string {
  const definitions = [root.$defs, root.definitions].filter(isObject).flatMap((named) => Object.entries(named));
  const key = definitions.find(([, definition]) => definition === schema)?.[0];
  const name = [key, schema.title].find((one) => typeof one === "string" && !GENERATED_NAME.test(one));
  return name?.replace(/[^\w.-]+/g, "_") ?? "";
}

/** Returns `name` if it is free, or else the first free one of `name_2`, `name_3` and so on. */
export function unusedName(name: string, isTaken: (candidate: string) => boolean): string {
  let candidate = name;
  for (let count = 2; isTaken(candidate); count++) candidate = `${name}_${count}`;
  return candidate;
}
