// zod copies an issue's path at every level on the way out, so an issue costs the square of its depth. A few kilobytes
// of wrong values far down a recursive schema then use up the heap, and only a look beforehand can stop that.

/** Values down to this depth are not counted, however many there are. */
const FREE_DEPTH = 16;
/** This allows one chain of about 360 levels, or 1,600 values at level 100. */
const MAX_COST = 16_000_000;

/** Whether a value holds too many values too far down to be given to a schema. */
export function isTooNested(value: unknown): boolean {
  // Some parsers, such as those of YAML, can give an object that contains itself.
  const seen = new Set<object>();
  let cost = 0;
  let parents = isContainer(value) ? [value] : [];
  for (let depth = 1; parents.length > 0; depth++) {
    const next: object[] = [];
    let count = 0;
    for (const parent of parents) {
      for (const item of Array.isArray(parent) ? parent : Object.values(parent)) {
        count++;
        if (!isContainer(item) || seen.has(item)) continue;
        seen.add(item);
        next.push(item);
      }
    }
    if (depth > FREE_DEPTH) cost += count * (depth ** 2 - FREE_DEPTH ** 2);
    if (cost > MAX_COST) return true;
    parents = next;
  }
  return false;
}

function isContainer(value: unknown): value is object {
  return typeof value === "object" && value !== null && !ArrayBuffer.isView(value);
}
