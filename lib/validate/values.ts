// In a query or a form, a list of one item looks just like a single value. Only the schema can tell them apart.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { shapeOf } from "./shape.js";

export type Values = Record<string, unknown>;

/**
 * Names and values as an object, with an array where a name repeats or the schema wants one. The object has
 * no prototype, so that a field such as `constructor` is missing unless the client sent it.
 */
export function valuesFor(schema: StandardSchemaV1, entries: Iterable<[string, unknown]>): Values {
  const lists = new Map<string, unknown[]>();
  for (const [name, value] of entries) if (!lists.get(name)?.push(value)) lists.set(name, [value]);
  // A schema that copied this name to an ordinary object would replace that object's prototype.
  lists.delete("__proto__");

  const shape = shapeOf(schema);
  const values: Values = Object.create(null);
  for (const [name, list] of lists) {
    const [first] = list;
    const isList = list.length > 1 || (!Array.isArray(first) && shape?.wantsArray(name, first));
    values[name] = isList ? list : first;
  }
  return values;
}
