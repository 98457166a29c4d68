// Checks and adjusts a response's status and headers, to fit what Node will send on HTTP/1 and HTTP/2.
import type { OutgoingHttpHeader, ServerResponse } from "node:http";
import { dropHeaders, type HeaderStore, HOP_BY_HOP, headerLines } from "./headers.js";

export function checkStatus(status: number): number {
  if (Number.isInteger(status) && status >= 200 && status <= 999) return status;
  throw new RangeError(`A response needs a whole status of 200 to 999, not ${String(status)}`);
}

/** Sets the status, and clears the previous status message. */
export function setStatus(res: ServerResponse, status: number): void {
  res.statusCode = status;
  if (res.req.httpVersionMajor < 2 && res.statusMessage) res.statusMessage = "";
}

/** Whether Node refuses changes to these headers. Middleware can make `headersSent` say otherwise. */
export function isHeadLocked(store: HeaderStore): boolean {
  const { _header: head, stream } = store as { _header?: unknown; stream?: { headersSent: boolean } };
  // On HTTP/2 the field only repeats `headersSent`.
  return Boolean(head === true ? stream?.headersSent : head);
}

/** The codings in `Transfer-Encoding` that the body's bytes are in. Node itself adds the chunks. */
export function transferCodings(store: HeaderStore): string[] {
  const codings =
    headerLines(store, "transfer-encoding")
      .join()
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  return codings.filter((coding) => coding !== "chunked" && coding !== "identity");
}

export function isEventStream(type: unknown): boolean {
  return typeof type === "string" && /^text\/event-stream/i.test(type);
}

/**
 * Returns a header or trailer value that HTTP/2 can carry. On HTTP/2, Node throws on a connection header, and on
 * multiple values for most others. Joining the values keeps their meaning (RFC 9110, section 5.3).
 */
export function valueForHttp2(store: HeaderStore, name: string): OutgoingHttpHeader | undefined {
  if (HOP_BY_HOP.includes(name)) return undefined;
  const value = store.getHeader(name);
  return Array.isArray(value) && name !== "set-cookie" ? value.join(", ") : value;
}

export function fitToHttp2(store: HeaderStore): void {
  for (const name of store.getHeaderNames()) {
    const value = valueForHttp2(store, name);
    if (value === undefined) store.removeHeader(name);
    else if (value !== store.getHeader(name)) store.setHeader(name, value);
  }
}

/** Node throws on a `Trailer` header if an HTTP/1 response is not chunked, and so cannot have trailers. */
export function dropUnusableTrailer(res: ServerResponse, isStream: boolean): void {
  if (!res.hasHeader("trailer")) return;
  if (!isStream || res.hasHeader("content-length") || res.req.httpVersion === "1.0") dropHeaders(res, ["trailer"]);
}
