// A host's error page trusts the error that it is given. It throws at a header that cannot be sent, and Koa's
// also at an error that it cannot write to. No one catches that, and the process ends.
import type { OutgoingHttpHeaders } from "node:http";
import { copyHeaders } from "../../../lib/http/headers.js";
import { asError, fieldOf, headersOf } from "../../../lib/http/http-error.js";

/**
 * An error that a host can be given, with `added` among its headers. If it has to change it is copied,
 * since one error may be thrown for many requests.
 */
export function errorForHost(thrown: unknown, added: OutgoingHttpHeaders = {}): unknown {
  const error = asError(thrown);
  const headers = headersOf(Object.assign(new Error(), { headers: added }));
  const own = headersOf(error);
  const areSendable = Object.keys(fieldOf(error, "headers") ?? {}).every((name) => own.hasHeader(name));
  if (areSendable && headers.getHeaderNames().length === 0 && isPlain(error)) return thrown;

  copyHeaders(own, headers);
  const record = Object.fromEntries(headers.getHeaderNames().map((name) => [name, headers.getHeader(name)]));
  return Object.assign(copyOf(error), { headers: record });
}

/** Whether its message is text, and its status can be set. */
function isPlain(error: Error): boolean {
  if (typeof fieldOf(error, "message") !== "string" || !Object.isExtensible(error)) return false;
  return !("status" in error) || Reflect.set(error, "status", fieldOf(error, "status"));
}

/** The getters and methods of its class may need private fields, as a DOMException's do. They stay with the original. */
function copyOf(error: Error): Error {
  const copy = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error));
  const keys = new Set(["name", "message", "stack", ...Reflect.ownKeys(error), "headers"]);
  for (let level = Object.getPrototypeOf(error); level && !isBase(level); level = Object.getPrototypeOf(level)) {
    for (const key of Reflect.ownKeys(level)) if (key !== "constructor") keys.add(key);
  }
  for (const key of keys) {
    const value = fieldOf(error, key);
    Object.defineProperty(copy, key, {
      value: key === "message" ? String(value) : typeof value === "function" ? value.bind(error) : value,
      enumerable: Object.prototype.propertyIsEnumerable.call(error, key),
      writable: true,
      configurable: true,
    });
  }
  return copy;
}

/** `Error.prototype` or `Object.prototype`, of this realm or another. */
function isBase(prototype: object): boolean {
  return ["Error", "Object"].includes(prototype.constructor?.name);
}
