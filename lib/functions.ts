// Small helpers for callbacks, promises, maps, caching and timers.

/** Limits on the cache of `remembered`, since the pattern of a legacy route may contain part of a client's URL. */
const MAX_KEPT = 10_000;
const MAX_KEPT_LENGTH = 200;

/** A callback that does nothing. */
export function ignore(): void {}

/** Returns a function that calls `load` only on its first call, so that a library costs nothing until it is used. */
export function lazily<Library>(load: () => Library): () => Library {
  let library: Library | undefined;
  return () => (library ??= load());
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** Marks a promise as handled. If a link forgets to await it, a rejection must not end the process. */
export function handled<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(ignore);
  return promise;
}

/** Memoizes a function of one string. */
export function remembered<Result>(make: (text: string) => Result): (text: string) => Result {
  const results = new Map<string, Result>();
  return (text) => {
    const known = results.get(text);
    if (known !== undefined) return known;
    const result = make(text);
    if (results.size < MAX_KEPT && text.length < MAX_KEPT_LENGTH) results.set(text, result);
    return result;
  };
}

/** Caps a delay, since `setTimeout` treats larger ones as 1 ms. */
export function toDelay(ms: number): number {
  return Math.min(ms, 2 ** 31 - 1);
}

/** Adds an item to the list that a map has for a key, or starts that list. */
export function addTo<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}
