/**
 * Gives one object a method of its own. Use it in place of `res.end = () => …` for anything that lives as long as a
 * request. V8 puts a function that is written that way straight in the old heap, and from there it keeps its
 * whole request alive through every young collection.
 */
export function patch<Target extends object, Name extends keyof Target>(
  target: Target,
  name: Name,
  method: Target[Name],
): void {
  target[name] = method;
}
