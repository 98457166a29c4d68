// Writes a `Reply` to Node's response. No other file does.

import { Buffer } from "node:buffer";
import { OutgoingMessage, type ServerResponse } from "node:http";
import { Socket } from "node:net";
import { Readable } from "node:stream";
import { CacheStream } from "../body/cache-stream.js";
import { allowsBody, impliedType, isWhole, toPayload } from "../body/kinds.js";
import { pump } from "../body/pump.js";
import { http2StreamOf, isClosed, isWritable } from "../connection/closing.js";
import { asError } from "../errors/thrown.js";
import { dropUnusableTrailer, fitToHttp2, isEventStream } from "../headers/head.js";
import { BODY_HEADERS, dropHeaders, HeaderMap, headerLines } from "../headers/headers.js";
import { takesFirstHeaders, withFirstHeaders } from "./first-headers.js";
import { errorPage, formatted } from "./format.js";
import type { Format, Reply, Trailers } from "./reply.js";

/** Node's original methods, even if a response prototype overrides them. */
const { end, write: writeChunk } = OutgoingMessage.prototype;

/** What the writer needs to know of the request. */
interface WriteOptions {
  /** Whether the client sent HEAD, even if a link has since changed the method. */
  readonly isHead: boolean;
}

/**
 * Writes a response, or only its body if headers are already sent. Throws if that fails synchronously. For a stream it
 * returns a promise, which rejects if the stream fails while the client is still connected.
 */
export function write(res: ServerResponse, given: Reply, options: WriteOptions): Promise<void> | undefined {
  if (given.origin === "foreign" || !isWritable(res)) return;
  if (res.headersSent && res.statusCode !== given.status) {
    throw new Error(
      `A response of ${given.status} cannot follow the ${res.statusCode} that middleware has begun to send`,
    );
  }
  const reply = formatted(given, res);
  const hasBody = allowsBody(reply.status);
  const payload = hasBody ? toPayload(reply.body) : "";
  if (isWhole(payload) && !(reply.trailers && hasBody)) return void writeWhole(res, reply, payload, options);
  if (options.isHead) return void writeHeadOnly(res, reply);
  return writeStream(res, reply, isWhole(payload) ? Readable.from([payload]) : payload).catch((error) => {
    if (!isClosed(res)) throw error;
  });
}

/** Sends an error page, or aborts a response that has begun. */
export function writeError(res: ServerResponse, error: unknown, options: WriteOptions, format?: Format): void {
  if (!isWritable(res)) return;
  if (res.headersSent) {
    // On the next turn, so that what was written is not lost in Node's corked buffer.
    setImmediate(() => res.destroy(asError(error)));
  } else {
    if (res.getHeaderNames().length > 0) dropHeaders(res, BODY_HEADERS);
    write(res, errorPage(error, format), options);
  }
}

function writeWhole(res: ServerResponse, reply: Reply, payload: string | Buffer, options: WriteOptions): void {
  const length = Buffer.byteLength(payload);
  if (length > 0 && reply.origin === "link" && !reply.ownHeaders() && takesFirstHeaders(res)) {
    reply.copyHeadTo(res);
    withFirstHeaders(res, impliedType(reply.body) as string, length).end(payload);
    return;
  }
  if (!res.headersSent) {
    stageHead(res, reply);
    dropUnusableTrailer(res, false);
    if (!options.isHead || length > 0 || isMeasured(res, reply)) stageLength(res, length);
  }
  // Node's own `end`, given a body, garbles this header if it is not ASCII.
  if (length > 0 && res.end === end && res.hasHeader("content-disposition")) {
    res.write(payload);
    res.end();
  } else {
    res.end(payload);
  }
}

function writeHeadOnly(res: ServerResponse, reply: Reply): void {
  if (!res.headersSent) {
    stageHead(res, reply);
    dropUnusableTrailer(res, false);
  }
  res.end();
}

async function writeStream(res: ServerResponse, reply: Reply, chunks: AsyncIterable<unknown>): Promise<void> {
  const begin = (): void => {
    if (res.headersSent) return;
    stageHead(res, reply);
    if (reply.trailers) dropHeaders(res, ["content-length"]); // HTTP/1.1 has trailers only after chunks.
    dropUnusableTrailer(res, true);
  };
  if (sendsHeadAtOnce(res, reply)) {
    begin();
    res.flushHeaders();
  }
  // A replaced `write`, or the client of a socket in memory, could modify the cache's own bytes.
  if (chunks instanceof CacheStream) chunks.skipsCopying = res.write === writeChunk && res.socket instanceof Socket;
  await pump(chunks, res, begin);
  if (!isWritable(res)) return;
  if (reply.trailers) addTrailers(res, reply.trailers);
  res.end();
}

/** Whether an empty response to HEAD really has an empty body, rather than an omitted one. */
function isMeasured(res: ServerResponse, reply: Reply): boolean {
  return reply.origin !== "verbatim" && !res.hasHeader("content-length");
}

function stageLength(res: ServerResponse, length: number): void {
  if (res.statusCode === 204) dropHeaders(res, ["content-length", "transfer-encoding"]);
  if (res.statusCode === 204 || res.statusCode === 304) return;
  dropHeaders(res, ["transfer-encoding"]);
  res.setHeader("Content-Length", length);
}

/** Puts a response's status and headers on Node's response, and sends nothing. */
export function stageHead(res: ServerResponse, reply: Reply): void {
  const { status, origin } = reply;
  if (origin === "status") dropHeaders(res, ["content-type", "content-encoding"]);
  if (http2StreamOf(res.req)) for (const store of [res, reply.ownHeaders()]) if (store) fitToHttp2(store);
  reply.copyHeadTo(res);
  if (origin === "verbatim" || !allowsBody(status) || res.hasHeader("content-type")) return;
  const type = impliedType(reply.body);
  if (type) res.setHeader("Content-Type", type);
}

/**
 * A stream's headers normally wait for its first chunk, so that a stream that cannot open gets an error page. They are
 * sent at once if its writer has already sent them, or for events, the first of which may be hours away.
 */
export function sendsHeadAtOnce(res: ServerResponse, reply: Reply): boolean {
  // A buffered chunk is sent together with the headers. Node 20 would encode headers sent alone as UTF-8.
  if (reply.body instanceof Readable && reply.body.readableLength > 0) return false;
  const type = reply.ownHeaders()?.getHeader("content-type") ?? res.getHeader("content-type");
  return reply.origin === "verbatim" || isEventStream(type);
}

export function addTrailers(res: ServerResponse, trailers: Trailers): void {
  const store = new HeaderMap(typeof trailers === "function" ? trailers() : trailers);
  if (http2StreamOf(res.req)) fitToHttp2(store);
  res.addTrailers(
    Object.fromEntries(store.getHeaderNames().map((name) => [name, headerLines(store, name).join(", ")])),
  );
}
