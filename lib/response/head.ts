import type { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { allowsBody, impliedType } from "../body/kinds.js";
import { http2StreamOf } from "../connection/closing.js";
import { fitToHttp2, isEventStream } from "../headers/head.js";
import { dropHeaders, HeaderMap, headerLines } from "../headers/headers.js";
import type { Reply, Trailers } from "./reply.js";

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
 * A stream's head waits for the first chunk, so that a stream that cannot open gets an error page. Not
 * so if its writer has already sent it, or for events, the first of which may be hours away.
 */
export function sendsHeadAtOnce(res: ServerResponse, reply: Reply): boolean {
  // A chunk that is waiting takes the head with it. By itself, Node 20 would send the head as UTF-8.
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
