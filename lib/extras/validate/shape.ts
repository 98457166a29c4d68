// What a schema expects of a value and of its parts, as far as its JSON Schema tells.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { attempt } from "../../http/errors/thrown.js";
import { COERCES, HAS_PREPROCESS, IS_DATE, toJsonSchema } from "./convert.js";
import { isObject, type JsonSchema, type SchemaTree, typesOf } from "./json-schema.js";

const SINGLE_TYPES = ["string", "number", "integer", "boolean"];

const TEXT_RULES = ["format", "pattern", "minLength", "maxLength", "enum", "const", "allOf"];

const shapes = new WeakMap<StandardSchemaV1, Shape | undefined>();

/** The shapes of lists of subschemas, by the first of each. */
const KNOWN = new WeakMap<object, [readonly JsonSchema[], Shape][]>();

/** The shape is computed at the first request, since a lazy schema may refer to one that is defined after the route. */
export function shapeOf(schema: StandardSchemaV1): Shape | undefined {
  if (!shapes.has(schema)) {
    const tree = toJsonSchema(schema, "input");
    shapes.set(schema, tree && new Shape(tree, tree.branches(tree.root)));
  }
  return shapes.get(schema);
}

export class Shape {
  /** The property names that the schema lists. */
  readonly names: ReadonlySet<string>;
  readonly hasPreprocess: boolean;
  /**
   * Whether the schema converts text itself, or does not declare its types. It then gets the unconverted text first.
   */
  readonly readsText: boolean;
  /** Whether the schema accepts any string. If it still rejects one, a refinement did so on purpose. */
  readonly takesAnyText: boolean;
  /** Whether the schema has several members besides `null`. A union's issue does not say which field was wrong. */
  readonly isUnion: boolean;
  /** Whether the schema accepts neither an array nor an object. */
  readonly isScalar: boolean;
  /** Whether it takes a number, and no text. */
  readonly isNumber: boolean;
  readonly #tree: SchemaTree;
  /** All the subschemas that may describe the value. */
  readonly #branches: readonly JsonSchema[];
  /** The types of JSON Schema, `date` and `file`. */
  readonly #types: ReadonlySet<string>;
  readonly #tupleLength: number;
  readonly #parts = new Map<string | number, Shape>();

  constructor(tree: SchemaTree, branches: readonly JsonSchema[]) {
    this.#tree = tree;
    this.#branches = branches;
    this.#types = new Set(
      branches.flatMap((one) =>
        one[IS_DATE] ? ["date"] : one.format === "binary" ? ["file"] : [...typesOf(one), ...choicesOf(one).map(typeOf)],
      ),
    );
    this.#tupleLength = Math.max(
      0,
      ...branches.map(({ prefixItems }) => (Array.isArray(prefixItems) ? prefixItems.length : 0)),
    );
    this.names = new Set(branches.flatMap(({ properties }) => Object.keys(properties ?? {})));
    this.takesAnyText = branches.some(
      (one) => typesOf(one).includes("string") && !TEXT_RULES.some((rule) => rule in one),
    );
    this.isScalar = !this.takes("array") && !this.takes("object");
    this.hasPreprocess = branches.some((one) => one[HAS_PREPROCESS]);
    this.readsText = this.hasPreprocess || this.#types.size === 0 || branches.some((one) => one[COERCES]);
    this.isNumber = this.takes("number") && !this.takes("string") && !this.readsText;
    this.isUnion = branches.some(
      ({ anyOf, oneOf }) => (anyOf ?? oneOf ?? []).filter(({ type }) => type !== "null").length > 1,
    );
  }

  /** Whether one of its names takes a file, or an array of files. */
  get hasFiles(): boolean {
    const fields = [...this.names].flatMap((name) => [this.at(name), this.at(name).at(0)]);
    return fields.some((field) => field.takes("file"));
  }

  /** Whether the root schema has a date anywhere. */
  get mayHaveDates(): boolean {
    return this.#tree.keywords.has(IS_DATE);
  }

  /** Returns false only if the schema is sure to reject this text. */
  mayTakeText(text: string): boolean {
    return this.takesAnyText || (this.#types.has("string") && this.#branches.some((one) => mayTakeText(one, text)));
  }

  takes(type: string): boolean {
    return this.#types.has(type) || (type === "number" && this.#types.has("integer"));
  }

  requires(name: string | number): boolean {
    if (typeof name === "number")
      return this.#branches.some(({ prefixItems }) => Array.isArray(prefixItems) && name < prefixItems.length);
    const listing = this.#branches.filter(({ properties }) => properties && Object.hasOwn(properties, name));
    return listing.length > 0 && listing.every(({ required }) => required?.includes(name));
  }

  /** Whether a lone value is to be put in an array at once. If the schema takes it either way, it stays as it is. */
  wantsArray(value: unknown): boolean {
    return this.takes("array") && !this.hasPreprocess && !this.#branches.some((one) => takesAlone(one, value));
  }

  /** The shape of a field, or of an item. */
  at(key: string | number): Shape {
    const known = this.#parts.get(key);
    if (known) return known;
    // Only keys that the schema itself names are cached, since a client chooses the keys.
    const name = typeof key === "number" ? Math.min(key, this.#tupleLength) : this.names.has(key) ? key : undefined;
    if (name === undefined) return this.#find(key);
    let shape = this.#parts.get(name);
    if (!shape) {
      shape = this.#find(name);
      this.#parts.set(name, shape);
    }
    return shape;
  }

  #find(key: string | number): Shape {
    const parts = this.#branches.map((one) => (typeof key === "number" ? itemOf(one, key) : this.#fieldOf(one, key)));
    return this.#of(parts.filter(isObject));
  }

  /** Returns this shape without the union members that `object` rules out, by a constant field or by a missing one. */
  narrowedTo(object: Record<string, unknown>): Shape {
    if (!this.isUnion) return this;
    const fits = ([name, field]: [string, JsonSchema]): boolean =>
      typeof object[name] === "object" ||
      object[name] === undefined ||
      choicesOf(field).length === 0 ||
      choicesOf(field).map(String).includes(String(object[name]));
    const left = this.#branches.filter(
      ({ properties = {}, required = [] }) =>
        Object.entries(properties).every(fits) && required.every((name) => name in object),
    );
    return left.some(({ properties }) => properties) ? new Shape(this.#tree, left) : this;
  }

  #fieldOf({ properties = {}, patternProperties = {}, additionalProperties }: JsonSchema, name: string): unknown {
    if (this.names.has(name)) return Object.hasOwn(properties, name) ? properties[name] : undefined;
    return (
      Object.entries(patternProperties).find(([source]) => compile(source)?.test(name))?.[1] ?? additionalProperties
    );
  }

  /** Cached by the schemas and not by the key, which a client chooses. */
  #of(schemas: readonly JsonSchema[]): Shape {
    const isSame = ([known]: [readonly JsonSchema[], Shape]): boolean =>
      known.length === schemas.length && known.every((one, at) => one === schemas[at]);
    const all = KNOWN.get(schemas[0] ?? this.#tree) ?? [];
    const found = all.find(isSame)?.[1];
    if (found) return found;
    const shape = new Shape(this.#tree, [...new Set(schemas.flatMap((one) => this.#tree.branches(one)))]);
    KNOWN.set(schemas[0] ?? this.#tree, [...all, [schemas, shape]]);
    return shape;
  }
}

export function typeOf(value: unknown): string {
  if (value instanceof Date) return "date";
  return value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
}

function itemOf({ prefixItems, items }: JsonSchema, index: number): unknown {
  return (Array.isArray(prefixItems) ? prefixItems[index] : undefined) ?? items;
}

function choicesOf(schema: JsonSchema): unknown[] {
  return "const" in schema ? [schema.const] : (schema.enum ?? []);
}

/** A pattern is tested only on the empty string: it may have lost its flags, and may be slow on a client's text. */
function mayTakeText(schema: JsonSchema, text: string): boolean {
  const { minLength = 0, pattern } = schema;
  if (choicesOf(schema).length > 0) return choicesOf(schema).includes(text);
  if (!typesOf(schema).includes("string") || schema[IS_DATE] || schema.format === "binary") return false;
  if (text !== "") return true;
  return minLength === 0 && (typeof pattern !== "string" || compile(pattern)?.test("") !== false);
}

function takesAlone(schema: JsonSchema, value: unknown): boolean {
  const choices = choicesOf(schema);
  return choices.length > 0 ? choices.includes(value) : typesOf(schema).some((type) => SINGLE_TYPES.includes(type));
}

/** JSON Schema has no place for a pattern's flags, and some patterns are valid only with `u`, or only without. */
function compile(source: string): RegExp | undefined {
  return attempt(() => new RegExp(source, "u")) ?? attempt(() => new RegExp(source));
}
