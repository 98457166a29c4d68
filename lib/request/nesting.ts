// zod copies an issue's path at every level on the way out, so an issue costs the square of its depth. A few kilobytes
// of wrong values far down a recursive schema then use up the heap, and only a look beforehand can stop that.

/** Values down to this depth are not counted, however many there are. */
const FREE_DEPTH = 16;
/** This allows one chain of about 360 levels, or 1,600 values at level 100. */
const MAX_COST = 16_000_000;
/** An object that is shared by many parents is visited once for each. */
const MAX_VISITS = 1_000_000;

/** Whether a value holds too many values too far down to be given to a schema. */
export function isTooNested(value: unknown): boolean {
  if (!isContainer(value) || visitShallow(value, 1, MAX_VISITS) >= 0) return false;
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

/** Most values are shallow, which a walk that keeps nothing can show. Returns the visits left, or -1 if it cannot. */
function visitShallow(parent: object, depth: number, visits: number): number {
  if (depth > FREE_DEPTH) return -1;
  let left = visits;
  if (Array.isArray(parent)) {
    for (let at = 0; at < parent.length && left-- > 0; at++)
      if (isContainer(parent[at])) left = visitShallow(parent[at], depth + 1, left);
    return left;
  }
  for (const key in parent) {
    const item = (parent as Record<string, unknown>)[key];
    if (--left < 0) return -1;
    if (isContainer(item)) left = visitShallow(item, depth + 1, left);
  }
  return left;
}

function isContainer(value: unknown): value is object {
  return typeof value === "object" && value !== null && !ArrayBuffer.isView(value);
}
