/**
 * Copies data at any depth. An instance of a class is shared instead, since it may be a connection or
 * have private fields, and a copy of it would not work.
 */
export function copyOf<Value>(value: Value, seen = new Map<unknown, unknown>()): Value {
  if (typeof value !== "object" || value === null) return value;
  if (seen.has(value)) return seen.get(value) as Value;
  const prototype = Object.getPrototypeOf(value);
  const noted = <Copy>(copy: Copy): Copy & Value => {
    seen.set(value, copy);
    return copy as Copy & Value;
  };

  if (prototype === Date.prototype) return noted(new Date(value as Value & Date));
  if (prototype === Map.prototype) {
    const map = noted(new Map());
    for (const [key, item] of value as Value & Map<unknown, unknown>) map.set(key, copyOf(item, seen));
    return map;
  }
  if (prototype === Set.prototype) {
    const set = noted(new Set());
    for (const item of value as Value & Set<unknown>) set.add(copyOf(item, seen));
    return set;
  }
  if (!Array.isArray(value) && prototype !== Object.prototype && prototype !== null) return value;
  const copy = noted(Array.isArray(value) ? [] : Object.create(prototype));
  for (const [key, field] of Object.entries(Object.getOwnPropertyDescriptors(value))) {
    Object.defineProperty(copy, key, "value" in field ? { ...field, value: copyOf(field.value, seen) } : field);
  }
  return copy;
}
