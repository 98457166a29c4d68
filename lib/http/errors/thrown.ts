// Safely inspects a thrown value, which need not be an `Error`, and may itself throw when it is read.
import { STATUS_CODES } from "node:http";
import { types } from "node:util";
import { copyHeaders, dropHeaders, HeaderMap, type HeaderStore } from "../headers/headers.js";
import { isErrorStatus, toHeaderRecord } from "./http-error.js";

/** Also true of an error from another realm, as under Jest. */
export function isError(value: unknown): value is Error {
  return types.isNativeError(value) || attempt(() => value instanceof Error) === true;
}

/** Converts any thrown value to an `Error`, and keeps its fields. */
export function asError(thrown: unknown): Error {
  if (isError(thrown)) return thrown;
  if (typeof thrown !== "object" || thrown === null)
    return new Error(
      attempt(() => String(thrown)),
      { cause: thrown },
    );
  const error = new Error("A value that is not an Error was thrown", { cause: thrown });
  for (const key of attempt(() => Object.keys(thrown)) ?? [])
    if (key !== "__proto__") Reflect.set(error, key, readField(thrown, key));
  return error;
}

/** Returns an error's `status` or `statusCode` if that is 400 to 599, or else `undefined`. */
export function errorStatus(error: Error): number | undefined {
  return [readField(error, "status"), readField(error, "statusCode")].find(isErrorStatus);
}

/** Whether an error should be logged, because its error page would hide a fault. */
export function isUnexpected(thrown: unknown): boolean {
  const error = asError(thrown);
  const status = errorStatus(error);
  return status === undefined || (status >= 500 && !readField(error, "expose"));
}

/**
 * Returns those of an error's headers that its page can carry. Framing headers are dropped, since the page has its own.
 */
export function errorHeaders(error: Error): HeaderStore {
  const headers = readField(error, "headers");
  const store = new HeaderMap();
  if (typeof headers !== "object" || headers === null) return store;
  const record = attempt(() => (headers instanceof Headers ? toHeaderRecord(headers) : headers)) ?? {};
  for (const name of attempt(() => Object.keys(record)) ?? []) {
    // An invalid header is skipped, so that the client still gets the status.
    attempt(() => copyHeaders(new HeaderMap({ [name]: Reflect.get(record, name) }), store));
  }
  dropHeaders(store, ["trailer", "transfer-encoding"]);
  return store;
}

/** The text of an error's page: its message if that is meant for the client, and otherwise the name of its status. */
export function errorPageText(error: Error): string {
  const status = errorStatus(error);
  return status && readField(error, "expose")
    ? toTextSafely(readField(error, "message"))
    : (STATUS_CODES[status ?? 500] ?? "");
}

/** Reads a property of a thrown value. Returns `undefined` if the getter throws. */
export function readField(thrown: object, key: string | symbol): unknown {
  return attempt(() => Reflect.get(thrown, key));
}

export function toTextSafely(value: unknown): string {
  return attempt(() => String(value ?? "")) ?? "";
}

/**
 * Returns the result of `action`, or `undefined` if it throws. An error page must be written even if reading the error
 * throws.
 */
export function attempt<Value>(action: () => Value): Value | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
