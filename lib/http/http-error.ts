import { types } from "node:util";
import type { HeadersInput } from "./headers.js";

/** What `HttpError` takes beside a status and a message. */
export interface HttpErrorOptions {
  headers?: HeadersInput;
  cause?: unknown;
}

/**
 * An error that answers with its status, and its message as plain text. It has the shape of the
 * `http-errors` package, so other frameworks' error handlers understand it.
 * @example
 * throw new HttpError(429, "slow down", { headers: { "retry-after": "5" } });
 */
export class HttpError extends Error {
  override name = "HttpError";
  status: number;
  statusCode: number;
  /** The message is meant for the client, at any status. */
  expose = true;
  headers: Record<string, string | string[]>;

  constructor(status: number, message = "", options: HttpErrorOptions = {}) {
    super(message, options);
    if (!isErrorStatus(status))
      throw new RangeError(`An HttpError needs a status of 400 to 599, not ${String(status)}`);
    this.status = status;
    this.statusCode = status;
    this.headers = toRecord(options.headers ?? {});
  }
}

export function isErrorStatus(status: unknown): status is number {
  return typeof status === "number" && Number.isInteger(status) && status >= 400 && status <= 599;
}

/** Also true of an error from another realm, as under Jest. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

/** Anything can be thrown. This gives it as an `Error`, with the fields that it had. */
export function asError(thrown: unknown): Error {
  if (isError(thrown)) return thrown;
  if (typeof thrown !== "object" || thrown === null) return new Error(String(thrown), { cause: thrown });
  const error = new Error("A value that is not an Error was thrown", { cause: thrown });
  for (const [key, value] of Object.entries(thrown)) if (key !== "__proto__") Reflect.set(error, key, value);
  return error;
}

function toRecord(headers: HeadersInput): Record<string, string | string[]> {
  const record = new Map<string, string | string[]>();
  for (const [name, value] of Symbol.iterator in headers ? headers : Object.entries(headers)) {
    if (value === undefined) continue;
    const lines = [record.get(name) ?? [], value].flat().map(String);
    record.set(name, lines.length === 1 ? (lines[0] as string) : lines);
  }
  return Object.fromEntries(record);
}
