// `HttpError`, and the problem details (RFC 9457) that an error can be sent as.

import { STATUS_CODES } from "node:http";
import type { HeadersInput } from "../headers/headers.js";

/** Options for `HttpError`. */
export interface HttpErrorOptions {
  headers?: HeadersInput;
  cause?: unknown;
}

/** The media type of problem details (RFC 9457). */
export const PROBLEM_TYPE = "application/problem+json";

/** One issue of a schema, as a client gets it. */
export interface FieldError {
  readonly in: string;
  readonly path: readonly (string | number)[];
  readonly message: string;
}

/** The field errors of each 400 that a schema caused. */
export const FIELD_ERRORS = new WeakMap<Error, readonly FieldError[]>();

/**
 * An error that is sent with its status, and its message as plain text. It has the shape of the `http-errors` package,
 * so other frameworks' error handlers understand it.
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
    this.headers = options.headers ? toHeaderRecord(options.headers) : {};
  }
}

export function isErrorStatus(status: unknown): status is number {
  return typeof status === "number" && Number.isInteger(status) && status >= 400 && status <= 599;
}

export function toHeaderRecord(headers: HeadersInput): Record<string, string | string[]> {
  const record = new Map<string, string | string[]>();
  for (const [name, value] of Symbol.iterator in headers ? headers : Object.entries(headers)) {
    if (value === undefined) continue;
    const lines = [record.get(name) ?? [], value].flat().map(String);
    record.set(name, lines.length === 1 ? (lines[0] as string) : lines);
  }
  return Object.fromEntries(record);
}

export function problemText(status: number, detail = "", errors?: readonly FieldError[]): string {
  const title = STATUS_CODES[status] ?? String(status);
  return JSON.stringify({ title, status, detail: detail === "" || detail === title ? undefined : detail, errors });
}
