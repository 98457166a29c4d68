// Makes an error safe to pass to a host. A host's error page throws on a header that cannot be sent, and Koa's also
// throws on a read-only error. Nothing catches that, so the process would end.
import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import { http2StreamOf } from "../../../lib/http/connection/closing.js";
import { asError, attempt, errorHeaders, readField, toTextSafely } from "../../../lib/http/errors/thrown.js";
import { fitToHttp2 } from "../../../lib/http/headers/head.js";
import { copyHeaders } from "../../../lib/http/headers/headers.js";

const STATUS_FIELDS = ["status", "statusCode"];

/**
 * An error that a host can be given, with `added` among its headers. If it has to change it is copied,
 * since one error may be thrown for many requests.
 */
export function errorForHost(thrown: unknown, res: ServerResponse, added?: OutgoingHttpHeaders): unknown {
  const error = asError(thrown);
  const headers = copyHeaders(errorHeaders(error), errorHeaders(Object.assign(new Error(), { headers: added })));
  if (http2StreamOf(res.req)) fitToHttp2(headers);
  const record = Object.fromEntries(headers.getHeaderNames().map((name) => [name, headers.getHeader(name)]));
  if (attempt(() => isHarmless(thrown, error, record))) return thrown;

  const copy = Object.assign(copyError(error), { headers: record });
  for (const key of STATUS_FIELDS) if (isInterim(readField(copy, key))) Reflect.set(copy, key, 500);
  return copy;
}

/** Does to an error what a host would, and so may throw. `headers` are those that it should have. */
function isHarmless(thrown: unknown, error: Error, headers: OutgoingHttpHeaders): boolean {
  if (thrown !== error) JSON.stringify(thrown);
  const { message, stack, status, statusCode, headers: own } = Object(thrown);
  for (const key of ["expose", "code"]) Reflect.get(Object(thrown), key);
  const given = Object.entries(own ?? {}).map(([name, value]) => `${name.toLowerCase()}: ${[value].flat().join("\n")}`);
  const wanted = Object.entries(headers).map(([name, value]) => `${name}: ${[value].flat().join("\n")}`);
  if (given.join() !== wanted.join() || [status, statusCode].some(isInterim)) return false;
  if (thrown !== error) return typeof String(stack ?? thrown) === "string";
  const isWritable = Object.isExtensible(error) && (!("status" in error) || Reflect.set(error, "status", status));
  return isWritable && typeof message === "string" && (stack === undefined || typeof stack === "string");
}

/** A status of 1xx would leave the client waiting for the real one. */
function isInterim(status: unknown): boolean {
  return typeof status === "number" && status < 200;
}

/** The getters and methods of its class may need private fields, as a DOMException's do. They stay with the original. */
function copyError(error: Error): Error {
  const copy = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error));
  const keys = new Set(["name", "message", "stack", ...Reflect.ownKeys(error), "headers"]);
  for (let level = Object.getPrototypeOf(error); level && !isBase(level); level = Object.getPrototypeOf(level)) {
    for (const key of Reflect.ownKeys(level)) if (key !== "constructor") keys.add(key);
  }
  for (const key of keys) {
    const value = readField(error, key);
    Object.defineProperty(copy, key, {
      value:
        key === "message" || key === "stack"
          ? toTextSafely(value)
          : typeof value === "function"
            ? value.bind(error)
            : value,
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
