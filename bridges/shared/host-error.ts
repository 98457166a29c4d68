import type { OutgoingHttpHeaders } from "node:http";
import type { HttpError } from "../../lib/index.js";
import { asError, copyHeaders, headersOf, newStore } from "../../lib/seam.js";

/**
 * An error that a host can be given: with `added` among its headers, and without any that cannot be
 * sent, on which a host's error page would throw and end the process. If it has to change it is
 * copied, since one error may be thrown for many requests.
 */
export function errorForHost(thrown: unknown, added: OutgoingHttpHeaders = {}): unknown {
  const error: Error & Partial<HttpError> = asError(thrown);
  const store = newStore(added);
  const valid = headersOf(error);
  const isValid = Object.keys(error.headers ?? {}).every((name) => valid.hasHeader(name));
  if (isValid && store.getHeaderNames().length === 0) return thrown;

  copyHeaders(valid, store);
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
