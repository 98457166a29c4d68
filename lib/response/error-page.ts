import { STATUS_CODES } from "node:http";
import { impliedType } from "../http/body.js";
import { copyHeaders, dropHeaders, type HeaderStore, newStore } from "../http/headers.js";
import { asError, type HttpError, isErrorStatus } from "../http/http-error.js";
import { Reply } from "./reply.js";

type Failure = Error & Partial<HttpError>;

/** The response to an error that no link recovered. */
export function errorPage(thrown: unknown): Reply {
  const error: Failure = asError(thrown);
  const status = statusOf(error);
  // Without a status, `headers` may be those of some failed request to another server.
  const store = status ? headersOf(error) : newStore();
  const text = status && error.expose ? String(error.message) : (STATUS_CODES[status ?? 500] ?? "");
  dropHeaders(store, ["content-length", "content-encoding"]);
  if (!store.hasHeader("content-type")) store.setHeader("Content-Type", impliedType(text) as string);
  return new Reply(status ?? 500, text, store);
}

/** Whether the page would hide a fault that someone should hear of. */
export function isUnexpected(thrown: unknown): boolean {
  const error: Failure = asError(thrown);
  const status = statusOf(error);
  return status === undefined || (status >= 500 && !error.expose);
}

function statusOf(error: Failure): number | undefined {
  return [error.status, error.statusCode].find(isErrorStatus);
}

/** Those of an error's headers that can be sent. */
export function headersOf(error: Failure): HeaderStore {
  const headers: unknown = error.headers;
  const store = newStore();
  if (typeof headers !== "object" || headers === null) return store;
  for (const [name, value] of headers instanceof Headers ? headers : Object.entries(headers)) {
    try {
      copyHeaders(newStore({ [name]: value }), store);
    } catch {
      // A header that cannot be sent must not cost the client its status.
    }
  }
  return store;
}
