// Traverses a JSON Schema: its subschemas, and the targets of its references.

/** A JSON Schema, of draft 2020-12. */
export type JsonSchema = {
  $ref?: string;
  type?: string | string[];
  format?: string;
  title?: string;
  description?: string;
  deprecated?: boolean;
  enum?: unknown[];
  properties?: Record<string, JsonSchema>;
  patternProperties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  required?: string[];
  items?: JsonSchema | boolean;
  contentMediaType?: string;
  allOf?: JsonSchema[];
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  [keyword: string]: unknown;
};

// Only these keywords hold schemas. Under any other, such as `default`, a `$ref` is mere data.
const HOLDS_ONE = new Set([
  ...["items", "contains", "unevaluatedItems", "additionalProperties", "unevaluatedProperties", "propertyNames"],
  ...["not", "if", "then", "else", "contentSchema"],
]);
const HOLDS_LIST = new Set(["allOf", "anyOf", "oneOf", "prefixItems"]);
const HOLDS_NAMED = new Set(["properties", "patternProperties", "dependentSchemas", "$defs", "definitions"]);

/** A whole JSON Schema, in which references can be followed. */
export class SchemaTree {
  readonly root: JsonSchema;
  /** Every keyword that it uses, at any depth. */
  readonly keywords = new Set<string>();
  /** The subschemas that have an `$id` or an anchor, by the reference that names them. */
  readonly #labelled = new Map<unknown, JsonSchema>();

  constructor(root: JsonSchema) {
    this.root = root;
    const note = (schema: JsonSchema): JsonSchema => {
      for (const keyword of Object.keys(schema)) this.keywords.add(keyword);
      const anchor = schema.$anchor ?? schema.$dynamicAnchor;
      if (schema.$id) this.#labelled.set(schema.$id, schema);
      if (anchor) this.#labelled.set(`#${anchor}`, schema);
      return mapSubschemas(schema, note);
    };
    note(root);
  }

  /** Returns the target of a schema's reference, or `undefined` if it has none in this tree. */
  targetOf(schema: JsonSchema): JsonSchema | undefined {
    const ref = schema.$ref ?? schema.$dynamicRef;
    if (typeof ref !== "string") return undefined;
    if (this.#labelled.has(ref)) return this.#labelled.get(ref);
    const [, id, pointer = ""] = /^([^#]*)#(\/.*)?$/s.exec(ref) ?? [];
    let place: unknown = id === "" ? this.root : this.#labelled.get(id);
    for (const part of pointer.split("/").slice(1)) place = childOf(place, part);
    return isObject(place) ? place : undefined;
  }

  /** A schema and all those that describe the same value: what it refers to, and the members of its unions. */
  branches(schema: unknown): JsonSchema[] {
    const found = new Set<JsonSchema>(isObject(schema) ? [schema] : []);
    for (const one of found) {
      const next = [this.targetOf(one), one.allOf, one.anyOf, one.oneOf].flat();
      for (const branch of next) if (isObject(branch)) found.add(branch);
    }
    return [...found];
  }
}

/**
 * Returns a copy with `change` applied to each direct subschema. In a list or under a name, `true` and `false` become
 * objects.
 */
export function mapSubschemas(schema: JsonSchema, change: (subschema: JsonSchema) => JsonSchema): JsonSchema {
  const changeAny = (value: unknown): JsonSchema => change(isObject(value) ? value : value ? {} : { not: {} });
  const changeUnder = (keyword: string, value: unknown): unknown => {
    if (Array.isArray(value)) return HOLDS_LIST.has(keyword) ? value.map(changeAny) : value;
    if (!isObject(value)) return value;
    if (HOLDS_NAMED.has(keyword)) return mapValues(value, (_name, subschema) => changeAny(subschema));
    return HOLDS_ONE.has(keyword) ? change(value) : value;
  };
  return mapValues(schema, changeUnder);
}

export function typesOf({ type }: JsonSchema): string[] {
  return [type ?? []].flat();
}

export function isObject(value: unknown): value is JsonSchema {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function mapValues(object: object, change: (key: string, value: unknown) => unknown): JsonSchema {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(key, value)]));
}

/** A part of a pointer should be percent-encoded (RFC 6901, section 6), but not every library does that. */
function childOf(parent: unknown, part: string): unknown {
  if (typeof parent !== "object" || parent === null) return undefined;
  const key = [part, decoded(part)]
    .map((spelling) => spelling.replaceAll("~1", "/").replaceAll("~0", "~"))
    .find((spelling) => Object.hasOwn(parent, spelling));
  return key === undefined ? undefined : Reflect.get(parent, key);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
