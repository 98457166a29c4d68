// Koa's error page clears every header, and then sets those at `error.headers`.
import { asError, BODY_HEADERS, copyHeaders, type HeaderStore, headersOf, linesOf, newStore } from "../../lib/seam.js";

/** An error that carries these headers. It is a copy if it has to change, since an error may be thrown for many requests. */
export function withHeaders(thrown: unknown, from: HeaderStore, names: readonly string[]): unknown {
  const kept = names.filter((name) => !BODY_HEADERS.includes(name) && from.hasHeader(name));
  if (kept.length === 0) return thrown;

  const error = asError(thrown);
  const store = newStore(Object.fromEntries(kept.map((name) => [name, linesOf(from, name)])));
  copyHeaders(headersOf(error), store);
  const headers = Object.fromEntries(store.getHeaderNames().map((name) => [name, store.getHeader(name)]));
  return Object.assign(copyOf(error), { headers });
}

function copyOf(error: Error): Error {
  const copy = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error));
  for (const key of new Set(["name", "message", "stack", ...Reflect.ownKeys(error), "headers"])) {
    const enumerable = Object.prototype.propertyIsEnumerable.call(error, key);
    Object.defineProperty(copy, key, {
      value: Reflect.get(error, key),
      enumerable,
      writable: true,
      configurable: true,
    });
  }
  return copy;
}
