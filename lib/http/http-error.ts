import { STATUS_CODES } from "node:http";
import { types } from "node:util";
import { copyHeaders, dropHeaders, HeaderMap, type HeaderStore, type HeadersInput } from "./headers.js";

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

function isErrorStatus(status: unknown): status is number {
  return typeof status === "number" && Number.isInteger(status) && status >= 400 && status <= 599;
}

/** Also true of an error from another realm, as under Jest. */
export function isError(value: unknown): value is Error {
  return types.isNativeError(value) || attempt(() => value instanceof Error) === true;
}

/** Anything can be thrown. This gives it as an `Error`, with the fields that it had. */
export function asError(thrown: unknown): Error {
  if (isError(thrown)) return thrown;
  if (typeof thrown !== "object" || thrown === null)
    return new Error(
      attempt(() => String(thrown)),
      { cause: thrown },
    );
  const error = new Error("A value that is not an Error was thrown", { cause: thrown });
  for (const key of attempt(() => Object.keys(thrown)) ?? [])
    if (key !== "__proto__") Reflect.set(error, key, fieldOf(thrown, key));
  return error;
}

/** The status that an error asks for, if it asks for one. */
export function statusOf(error: Error): number | undefined {
  return [fieldOf(error, "status"), fieldOf(error, "statusCode")].find(isErrorStatus);
}

/** Whether an error page would hide a fault that someone should hear of. */
export function isUnexpected(thrown: unknown): boolean {
  const error = asError(thrown);
  const status = statusOf(error);
  return status === undefined || (status >= 500 && !fieldOf(error, "expose"));
}

/** Those of an error's headers that its page can carry. The page has framing of its own. */
export function headersOf(error: Error): HeaderStore {
  const headers = fieldOf(error, "headers");
  const store = new HeaderMap();
  if (typeof headers !== "object" || headers === null) return store;
  const record = attempt(() => (headers instanceof Headers ? toRecord(headers) : headers)) ?? {};
  for (const name of attempt(() => Object.keys(record)) ?? []) {
    // A header that cannot be sent must not cost the client its status.
    attempt(() => copyHeaders(new HeaderMap({ [name]: Reflect.get(record, name) }), store));
  }
  dropHeaders(store, ["trailer", "transfer-encoding"]);
  return store;
}

/** The text of an error's page: its message if that is meant for the client, and otherwise the name of its status. */
export function pageTextOf(error: Error): string {
  const status = statusOf(error);
  return status && fieldOf(error, "expose") ? textOf(fieldOf(error, "message")) : (STATUS_CODES[status ?? 500] ?? "");
}

/** A field of whatever was thrown. A getter that throws in turn counts as no field. */
export function fieldOf(thrown: object, key: string | symbol): unknown {
  return attempt(() => Reflect.get(thrown, key));
}

export function textOf(value: unknown): string {
  return attempt(() => String(value ?? "")) ?? "";
}

/** Anything can be thrown, even what throws when it is looked at. An error's page must be written all the same. */
export function attempt<Value>(action: () => Value): Value | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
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
