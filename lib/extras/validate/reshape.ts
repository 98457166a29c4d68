// Converts text to the kind of value that a schema asks for. That is done before the schema runs, so that it runs once.
// A field that converts for itself gets the text, and is converted only if it refuses that.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { attempt } from "../../http/errors/thrown.js";
import { type Converter, isTooNested, keyOf } from "../../http/request/schema.js";
import { type Shape, shapeOf, typeOf } from "./shape.js";

/** How a part of a request writes its values. */
export interface Notation {
  /** JSON values already have their types, except for dates. */
  readonly isJson?: boolean;
  toList?(text: string): unknown[];
  /** The text of the files that say that they are JSON. */
  readonly jsonFiles?: ReadonlyMap<unknown, string>;
}

/** The paths of a schema's issues, as a tree. */
interface Refused {
  isHere?: boolean;
  readonly inside: Map<string, Refused>;
}

/**
 * Which values to convert: at first, those that are sure to be refused; then those that issues name; under a refused
 * union, all that have the wrong type; or after a throw, those that have a preprocess.
 */
type Suspects = "sure to fail" | Refused | "misfits" | "preprocessed";

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?$/i;
const BOOLEANS = new Map(Object.entries({ true: true, on: true, 1: true, false: false, off: false, 0: false }));

const ABSENT = Symbol("absent");

/** The values that were sent as JSON inside a form. */
const parsed = new WeakSet<object>();

export class SchemaConverter implements Converter {
  readonly #shape: Shape | undefined;
  readonly #notation: Notation;

  constructor(schema: StandardSchemaV1, notation: Notation = {}) {
    this.#shape = shapeOf(schema);
    this.#notation = notation;
  }

  first(value: unknown): unknown {
    return this.#convert(value, "sure to fail");
  }

  again(value: unknown, issues: readonly StandardSchemaV1.Issue[] | undefined): unknown {
    return this.#convert(value, issues ? toTree(issues) : "preprocessed");
  }

  /** Makes the schema's input in one pass, if each field is text that is sent once under a plain name. Otherwise `undefined`. */
  fromPlain(fields: Iterable<[string, unknown]>): object | undefined {
    const shape = this.#shape;
    if (!shape || shape.isUnion) return undefined;
    const object: Record<string, unknown> = new Fields() as never;
    for (const [name, value] of fields) {
      const field = shape.at(name);
      if (
        typeof value !== "string" ||
        !field.isScalar ||
        name.endsWith("]") ||
        object[name] !== undefined ||
        name === "__proto__"
      )
        return undefined;
      const converted = field.takesAnyText
        ? value
        : ((field.isNumber ? readNumber(value) : undefined) ??
          reshapeField(value, shape, name, "sure to fail", this.#notation));
      // A later field of the same name would not be seen to repeat it.
      if (converted === ABSENT) return undefined;
      object[name] = converted;
    }
    return object;
  }

  #convert(value: unknown, suspects: Suspects): unknown {
    const shape = this.#shape;
    const isWorthIt = shape && (this.#notation.isJson ? shape.mayHaveDates : isContainer(value));
    return isWorthIt ? reshape(value, shape, suspects, this.#notation) : value;
  }
}

/** An object that inherits no field, such as `constructor`. V8 would make that of `Object.create(null)` a slow hash table. */
class Fields {}
Reflect.deleteProperty(Object.setPrototypeOf(Fields.prototype, null), "constructor");

/** Returns the same value if there is nothing to convert. It never mutates its input. */
function reshape(value: unknown, shape: Shape, suspects: Suspects, notation: Notation): unknown {
  if (isContainer(value))
    return readWholeList(value, shape, notation) ?? reshapeParts(value, shape, suspects, notation);
  if (!isSuspect(value, shape, suspects) || value === undefined || (typeof value === "string" && shape.takesAnyText))
    return value;
  const single = typeof value === "string" ? readText(value, shape, notation) : undefined;
  if (single !== undefined) return single;
  if (notation.isJson) return value;
  const json = readJson(value, shape, notation);
  if (json !== undefined || !shape.takes("array")) return json ?? value;
  return reshapeParts((typeof value === "string" && notation.toList?.(value)) || [value], shape, "misfits", notation);
}

function isSuspect(value: unknown, shape: Shape, suspects: Suspects): boolean {
  if (typeof suspects === "object") return true;
  if (suspects === "preprocessed") return shape.hasPreprocess;
  if (suspects === "misfits") return !shape.takes(typeOf(value));
  return !shape.readsText && (typeof value === "string" ? !shape.mayTakeText(value) : !shape.takes(typeOf(value)));
}

function reshapeParts(container: object, given: Shape, suspects: Suspects, outer: Notation): unknown {
  const notation = parsed.has(container) ? { isJson: true } : outer;
  const isList = Array.isArray(container);
  const shape = isList ? given : given.narrowedTo(container as Record<string, unknown>);
  const all = typeof suspects === "string" ? suspects : suspects.isHere && given.isUnion ? "misfits" : undefined;
  const result: Record<string, unknown> | unknown[] = isList ? [] : Object.create(Object.getPrototypeOf(container));
  let hasChanged = false;
  for (const key of Object.keys(container)) {
    const value = (container as Record<string, unknown>)[key];
    const inner = (typeof suspects === "object" ? suspects.inside.get(key) : undefined) ?? all;
    const next = inner ? reshapeField(value, shape, isList ? Number(key) : key, inner, notation) : value;
    hasChanged ||= next !== value;
    if (next === ABSENT) continue;
    if (Array.isArray(result)) result.push(next);
    else if (key !== "__proto__") result[key] = next;
  }
  if (!hasChanged) return container;
  if (notation.isJson) parsed.add(result);
  return result;
}

function reshapeField(
  value: unknown,
  owner: Shape,
  key: string | number,
  suspects: Suspects,
  notation: Notation,
): unknown {
  const shape = owner.at(key);
  const next = value === "" ? value : reshape(value, shape, suspects, notation);
  if (next !== value || notation.isJson || !isRefusedBlank(value, shape, suspects)) return next;
  return !owner.requires(key) ? ABSENT : shape.takes("null") ? null : value;
}

/** The single value that a text stands for, if it is of a kind that the shape takes. */
function readText(text: string, shape: Shape, { isJson }: Notation): unknown {
  const date = shape.takes("date") ? readDate(text) : undefined;
  if (date || isJson) return date;
  return (
    (shape.takes("number") ? readNumber(text) : undefined) ??
    (shape.takes("boolean") ? BOOLEANS.get(text.toLowerCase()) : undefined)
  );
}

function readDate(text: string): Date | undefined {
  // `Date` would take the 31st of February for a day in March.
  const day = DATE.exec(text)?.[1];
  const isDate = day !== undefined && new Date(day).toJSON()?.startsWith(day) && !Number.isNaN(Date.parse(text));
  return isDate ? new Date(text) : undefined;
}

/** Returns `undefined` for an integer that would be rounded, since the result may be another record's id. */
function readNumber(text: string): number | undefined {
  if (!NUMBER.test(text)) return undefined;
  const number = Number(text);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number;
  if (!Number.isFinite(number)) return undefined;
  return text.replace(/e.*|\D/gi, "").replace(/^0+|(?<!0)0+$/g, "").length <= 15 ? number : undefined;
}

/** Returns `undefined` unless the value is JSON for an object or array that the shape accepts. */
function readJson(value: unknown, shape: Shape, { jsonFiles }: Notation): unknown {
  const text = typeof value === "string" ? value : jsonFiles?.get(value);
  const json: unknown = text && /^\s*[[{]/.test(text) ? attempt(() => JSON.parse(text)) : undefined;
  if (!isContainer(json) || !shape.takes(typeOf(json)) || isTooNested(json)) return undefined;
  parsed.add(json);
  return reshapeParts(json, shape, "misfits", { isJson: true });
}

/** A lone value was put in a list, but may be the JSON of the whole list. */
function readWholeList(list: object, shape: Shape, notation: Notation): unknown[] | undefined {
  if (!Array.isArray(list) || list.length !== 1 || notation.isJson || parsed.has(list)) return undefined;
  const item = shape.at(0);
  if (item.takes("array") || item.takes(typeof list[0] === "string" ? "string" : "file")) return undefined;
  const json = readJson(list[0], shape, notation);
  return Array.isArray(json) ? json : undefined;
}

function toTree(issues: readonly StandardSchemaV1.Issue[]): Refused {
  const root: Refused = { inside: new Map() };
  for (const { path = [] } of issues) {
    let place = root;
    for (const part of path) {
      const next = place.inside.get(String(keyOf(part))) ?? { inside: new Map() };
      place.inside.set(String(keyOf(part)), next);
      place = next;
    }
    place.isHere = true;
  }
  return root;
}

function isContainer(value: unknown): value is object {
  return (
    typeof value === "object" && (Array.isArray(value) || Object.prototype.toString.call(value) === "[object Object]")
  );
}

function isRefusedBlank(value: unknown, shape: Shape, suspects: Suspects): boolean {
  if (typeof suspects === "object") return isBlank(value);
  return value === "" && suspects !== "preprocessed" && isSuspect(value, shape, suspects);
}

/** An input that was left empty, or a group of them. */
function isBlank(value: unknown): boolean {
  if (!isContainer(value)) return value === "";
  return !parsed.has(value) && Object.values(value).length > 0 && Object.values(value).every(isBlank);
}
