// Reads a request's whole body into memory, and defines the errors for a body that cannot be read.

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Readable } from "node:stream";
import { http2StreamOf, isClosed, onSent } from "../connection/closing.js";
import { linger } from "../connection/linger.js";
import { HttpError } from "../errors/http-error.js";
import { ByteList } from "./byte-list.js";

/** A field costs far more than the two bytes that it takes to send one, so `bodyLimit` alone is no bound. */
export const DEFAULT_FIELD_LIMIT = 10_000;

/** Whether the request says that a body follows. On HTTP/2 it need not say how long that is. */
export function expectsBody(raw: IncomingMessage): boolean {
  const { headers } = raw;
  if (headers["transfer-encoding"] !== undefined || (headers["content-length"] ?? "0") !== "0") return true;
  return http2StreamOf(raw)?.endAfterHeaders === false;
}

/** Whether other code has read part of the body, or has taken over the stream. */
export function isTaken(raw: IncomingMessage): boolean {
  return raw.readableDidRead || raw.readableEncoding !== null || raw.listenerCount("readable") > 0;
}

/** Throws if it is too late to begin reading. Node drops what is unread once the response has been sent. */
export function checkReadable(raw: IncomingMessage & { _dumped?: boolean }, res: ServerResponse): void {
  if (!expectsBody(raw)) return;
  if (res.finished && (raw._dumped || isClosed(res))) throw tooLate();
  if ((raw.destroyed && !raw.readableEnded) || isCancelled(raw)) throw cutShort();
}

/**
 * Node's HTTP/2 request emits "end" as if it were complete when the client cancels. `size` is the bytes received by
 * then.
 */
export function isCancelled(raw: IncomingMessage, size?: number): boolean {
  const stream = http2StreamOf(raw);
  if (!stream) return false;
  return raw.aborted || Boolean(stream.rstCode) || (size !== undefined && size < Number(raw.headers["content-length"]));
}

/** Reads the body, alongside any other listeners on the request. */
export function collect(raw: IncomingMessage, res: ServerResponse, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    checkReadable(raw, res);
    const body = new ByteList();
    if (raw.readableEnded) return resolve(body.bytes());
    const take = (chunk: Buffer): void => {
      body.add(chunk);
      if (body.size <= limit) return;
      raw.off("data", take).pause();
      discardRest(raw, res);
      reject(tooLarge(limit));
    };
    raw.on("data", take).resume();
    onBodyEnd(
      raw,
      () => body.size,
      (error) => (error ? reject(error) : resolve(body.bytes())),
    );
  });
}

/** Calls `listener` when the body ends, with an error if it is incomplete. */
export function onBodyEnd(raw: IncomingMessage, size: () => number, listener: (error?: Error) => void): void {
  raw.on("end", () => listener(isCancelled(raw, size()) ? cutShort() : undefined));
  // An HTTP/2 request closes as soon as both sides have ended, which may be before all of it has been read.
  raw.on("close", () => raw.readableEnded || (http2StreamOf(raw) && !isCancelled(raw)) || listener(cutShort()));
}

/** Frees the connection for its next request once the response is sent. Node does so only if nothing was read. */
export function discardRest(
  raw: IncomingMessage,
  res: ServerResponse,
  discard = (): unknown => raw.resume(),
  reader?: Readable,
): void {
  if (!res.shouldKeepAlive) linger(raw, res, reader);
  onSent(res, discard);
}

export function tooLarge(limit: number): HttpError {
  return new HttpError(413, `The request body is larger than the limit of ${limit} bytes`);
}

export function cutShort(): HttpError {
  return new HttpError(400, "The client left before the request body was complete");
}

export function tooLate(): Error {
  return new Error("The request body was dropped, since the response was sent before it was read");
}

export function alreadyRead(): Error {
  return new Error(
    "The request body was already read, by req.stream() or by middleware. Call req.bytes() before that, or use a raw parser, which keeps the bytes.",
  );
}

export function tooManyFields(limit: number): HttpError {
  return new HttpError(413, `The form has more than ${limit} fields`);
}
