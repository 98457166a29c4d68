// Builds the object that a schema first gets from a query, a form or the headers. In those, a list of one item looks
// like a single value, and `a[b]` may be a literal name or a nested field. Only the schema can tell them apart.

import type { IncomingHttpHeaders } from "node:http";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { tooManyFields } from "../../http/body/collect.js";
import { HttpError } from "../../http/errors/http-error.js";
import { MAX_DEPTH } from "../../http/request/form.js";
import { type Shape, shapeOf } from "./shape.js";

export type Values = Record<string, unknown>;

/** What was sent under one name, and under the names in brackets after it. */
interface Sent {
  readonly values: unknown[];
  inside?: Map<string, Sent>;
}

/**
 * Names and values as an object, with an array where a name repeats or the schema wants one. Objects have
 * no prototype, so that a field such as `constructor` is missing unless the client sent it.
 */
export function valuesFor(schema: StandardSchemaV1, entries: Iterable<[string, unknown]>, fieldLimit: number): Values {
  const shape = shapeOf(schema);
  const root: Sent = { values: [] };
  let containers = -1;
  for (const [name, value] of entries) {
    let sent = root;
    for (const key of keysOf(name, shape)) {
      if (!sent.inside && containers++ >= fieldLimit) throw tooManyFields(fieldLimit);
      sent.inside ??= new Map();
      const next = sent.inside.get(key) ?? { values: [] };
      sent.inside.set(key, next);
      sent = next;
    }
    sent.values.push(value);
  }
  return toObject(root, shape);
}

/**
 * Brackets are parsed only after the name of an object or array, and not if the schema lists the name with its
 * brackets.
 */
function keysOf(name: string, shape: Shape | undefined): string[] {
  if (!shape || !name.endsWith("]") || !name.includes("[") || shape.names.has(name)) return [name];
  const first = name.slice(0, name.indexOf("["));
  if (!shape.at(first).takes("object") && !(shape.names.has(first) && shape.at(first).takes("array"))) return [name];
  if (name === `${first}[]` && shape.at(first).takes("array")) return [first];
  const keys = name.slice(first.length + 1, -1).split("][", MAX_DEPTH + 1);
  if (keys.length > MAX_DEPTH) throw new HttpError(413, `A name is nested more than ${MAX_DEPTH} levels deep`);
  return [first, ...keys];
}

function toObject({ inside }: Sent, shape: Shape | undefined): Values {
  const object: Values = Object.create(null);
  // A schema that copied this name to an ordinary object would replace that object's prototype.
  for (const [key, sent] of inside ?? []) if (key !== "__proto__") object[key] = toValue(sent, shape?.at(key));
  return object;
}

function toValue(sent: Sent, shape: Shape | undefined): unknown {
  const { values, inside } = sent;
  const [first] = values;
  // A form gives each spelling of a name its own array.
  if (!inside) return values.length > 1 || (!Array.isArray(first) && shape?.wantsArray(first)) ? values.flat() : first;
  const isIndex = (key: string): boolean => key === "" || (/^\d+$/.test(key) && shape?.takes("array") === true);
  // With a plain value beside it, an object is given as a list, for the schema to refuse.
  if (![...inside.keys()].every(isIndex))
    return values.length > 0 ? [...values, toObject(sent, shape)] : toObject(sent, shape);
  const items = [...inside]
    .sort(([a], [b]) => Number(a) - Number(b))
    .flatMap(([key, item], at) => (key === "" && !item.inside ? item.values.flat() : [toValue(item, shape?.at(at))]));
  return [...values.flat(), ...items];
}

/**
 * Returns a copy of the headers under the schema's names, which may be in any case. A header that the schema wants as
 * an array is split at commas.
 */
export function headersFor(schema: StandardSchemaV1, headers: IncomingHttpHeaders): Values {
  const sent: Values = Object.create(null);
  for (const [name, value] of Object.entries(headers)) if (name !== "__proto__") sent[name] = value;

  const shape = shapeOf(schema);
  if (!shape) return inAnyCase(sent);
  const values: Values = Object.assign(Object.create(null), sent);
  for (const name of shape.names) delete values[name.toLowerCase()];
  for (const name of shape.names) {
    const value = sent[name.toLowerCase()];
    if (value === undefined) continue;
    values[name] = typeof value === "string" && shape.at(name).wantsArray(value) ? splitList(value) : value;
  }
  return values;
}

/** A schema with no JSON Schema form does not list its names, so each is looked up when the schema reads it. */
function inAnyCase(headers: Values): Values {
  const lowerCase = (key: string | symbol): string | symbol => (typeof key === "string" ? key.toLowerCase() : key);
  return new Proxy(headers, {
    get: (target, key) => Reflect.get(target, key in target ? key : lowerCase(key)),
    has: (target, key) => key in target || lowerCase(key) in target,
  });
}

/** A comma inside quotes is part of its item, and empty items do not count (RFC 9110, section 5.6.1). */
export function splitList(list: string): string[] {
  const items = list.match(/(?:"(?:\\.|[^"\\])*"?|[^,"])+/g) ?? [];
  return items.map((item) => item.trim()).filter(Boolean);
}
