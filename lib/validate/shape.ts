// What a schema expects of the names in a query, a form or the headers, as far as its JSON Schema tells.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { toJsonSchema } from "./convert.js";
import { type JsonSchema, type SchemaTree, typesOf } from "./json-schema.js";

const SINGLE_TYPES = ["string", "number", "integer", "boolean"];

const shapes = new WeakMap<StandardSchemaV1, Shape | undefined>();

/** It is worked out at the first request, since a lazy schema may name one that is defined after the route. */
export function shapeOf(schema: StandardSchemaV1): Shape | undefined {
  if (!shapes.has(schema)) {
    const tree = toJsonSchema(schema, "input");
    shapes.set(schema, tree && new Shape(tree));
  }
  return shapes.get(schema);
}

class Shape {
  /** The names that the schema lists. */
  readonly names: readonly string[];
  /** Whether any of them takes a file, or an array of files. */
  readonly hasFiles: boolean;
  /** All that may describe the value of each listed name. */
  readonly #listed = new Map<string, JsonSchema[]>();
  readonly #patterns: [RegExp, JsonSchema[]][] = [];
  readonly #others: JsonSchema[] = [];

  constructor(tree: SchemaTree) {
    for (const { properties, patternProperties, additionalProperties } of tree.branches(tree.root)) {
      for (const [name, field] of Object.entries(properties ?? {})) {
        this.#listed.set(name, [...(this.#listed.get(name) ?? []), ...tree.branches(field)]);
      }
      for (const [source, field] of Object.entries(patternProperties ?? {})) {
        const pattern = compile(source);
        if (pattern) this.#patterns.push([pattern, tree.branches(field)]);
      }
      this.#others.push(...tree.branches(additionalProperties));
    }
    this.names = [...this.#listed.keys()];
    const fields = [...this.#listed.values()].flat();
    this.hasFiles = [...fields, ...fields.flatMap(({ items }) => tree.branches(items))].some(
      ({ format }) => format === "binary",
    );
  }

  /** The schema's name for one that was sent. axios and jQuery send the items of `tag` as `tag[]`. */
  nameFor(sent: string): string {
    if (!sent.endsWith("[]") || this.#listed.has(sent)) return sent;
    const name = sent.slice(0, -2);
    return this.#listed.get(name)?.some((one) => typesOf(one).includes("array")) ? name : sent;
  }

  /** Whether a lone value must be put in an array. If the schema takes it either way, it stays as it is. */
  wantsArray(name: string, value: unknown): boolean {
    const branches = this.#listed.get(name) ?? this.#patterns.find(([key]) => key.test(name))?.[1] ?? this.#others;
    return branches.some((one) => typesOf(one).includes("array")) && !branches.some((one) => takesAlone(one, value));
  }
}

function takesAlone(schema: JsonSchema, value: unknown): boolean {
  const choices = "const" in schema ? [schema.const] : schema.enum;
  return choices ? choices.includes(value) : typesOf(schema).some((type) => SINGLE_TYPES.includes(type));
}

/** JSON Schema has no place for a pattern's flags, and some patterns are valid only with `u`, or only without. */
function compile(source: string): RegExp | undefined {
  for (const flags of ["u", ""]) {
    try {
      return new RegExp(source, flags);
    } catch {}
  }
  return undefined;
}
