import { DEFAULT_FIELD_LIMIT, tooManyFields } from "../body/collect.js";
import { HttpError } from "../errors/http-error.js";
import { charsetOf } from "./charset.js";
import { parseMultipart } from "./multipart.js";
import { parseUrlencoded } from "./urlencoded.js";

/** A nested field repeats the names of its parents, so a small object could stand for a huge form. */
export const MAX_DEPTH = 500;
const REPEATED_CHARACTERS_PER_FIELD = 1000;

/** A form's names and values, in their order. */
type Fields = [name: string, value: unknown][];

/** Reads a urlencoded or multipart form. More than `fieldLimit` fields or parts is a 413. */
export function parseForm(bytes: Buffer, type: string | undefined = "", fieldLimit: number): Fields {
  if (/^\s*multipart\/form-data\b/i.test(type)) return parseMultipart(bytes, type, fieldLimit);
  if (/^\s*application\/x-www-form-urlencoded\b/i.test(type))
    return parseUrlencoded(bytes, charsetOf(type), fieldLimit);
  const wanted = "application/x-www-form-urlencoded or multipart/form-data";
  throw new HttpError(415, `A form needs the Content-Type ${wanted}, not "${type}"`);
}

/** Returns the fields of a form as a plain object. A repeated name becomes an array. */
export function formToObject(fields: Fields): Record<string, unknown> {
  const object: Record<string, unknown> = {};
  for (const [name, value] of fields) {
    const earlier = Object.hasOwn(object, name) ? object[name] : undefined;
    if (Array.isArray(earlier)) earlier.push(value);
    else if (name !== "__proto__") object[name] = earlier === undefined ? value : [earlier, value];
  }
  return object;
}

export function toFormData(fields: Fields): FormData {
  const form = new FormData();
  for (const [name, value] of fields) form.append(name, value instanceof File ? value : String(value));
  return form;
}

/** Flattens another parser's result to names and values. Nested objects produce names such as `size[width]`. */
export function flattenFields(fields: unknown, fieldLimit = DEFAULT_FIELD_LIMIT): [string, string | null][] {
  const pairs: [string, string | null][] = [];
  let repeated = 0;
  const add = (name: string, value: unknown, parent: string, depth: number): void => {
    if (value === undefined) return;
    if (depth > MAX_DEPTH) throw new HttpError(413, `The form is nested more than ${MAX_DEPTH} levels deep`);
    if (typeof value !== "object" || value === null || value instanceof Date) {
      if (pairs.length >= fieldLimit) throw tooManyFields(fieldLimit);
      repeated += parent.length;
      if (repeated > fieldLimit * REPEATED_CHARACTERS_PER_FIELD) {
        throw new HttpError(413, "The names of the form's nested fields are too long");
      }
      pairs.push([name, value instanceof Date ? value.toJSON() : value === null ? null : String(value)]);
      return;
    }
    const isList = Array.isArray(value);
    for (const key of isList ? value.keys() : Object.keys(value)) {
      const item: unknown = Reflect.get(value, key);
      const repeats = isList && typeof item !== "object";
      add(repeats ? name : name ? `${name}[${key}]` : `${key}`, item, name, depth + 1);
    }
  };
  add("", fields, "", 0);
  return pairs;
}
