// Node has header names in lower case, but a schema may write them in any.
import type { IncomingHttpHeaders } from "node:http";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { shapeOf } from "./shape.js";
import type { Values } from "./values.js";

/** A copy of the headers, under the names that the schema uses. One that it wants as an array is split at commas. */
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

/** A schema with no JSON Schema form does not tell its names, so each is looked up when the schema asks for it. */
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
