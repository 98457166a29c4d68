import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import { allowsBody, impliedType } from "../http/body.js";
import { copyHeaders, dropHeaders, type HeaderStore, HOP_BY_HOP, linesOf, newStore } from "../http/headers.js";
import { checkStatus, type Reply, type Trailers } from "./reply.js";

/** Puts a response's status and headers on Node's response, and sends nothing. */
export function stageHead(res: ServerResponse, reply: Reply): void {
  const { status, origin } = reply;
  if (res.statusCode !== status) setStatus(res, checkStatus(status));
  if (origin === "status") dropHeaders(res, ["content-type", "content-encoding"]);
  if (res.req.httpVersionMajor === 2) for (const store of [res, reply.store ?? res]) dropHeaders(store, HOP_BY_HOP);
  reply.copyHeadersTo(res);
  if (origin === "verbatim" || !allowsBody(status) || res.hasHeader("content-type")) return;
  const type = impliedType(reply.body);
  if (type) res.setHeader("Content-Type", type);
}

/** Sets a status, and forgets the phrase of the one before. */
export function setStatus(res: ServerResponse, status: number): void {
  res.statusCode = status;
  if (res.req.httpVersionMajor < 2 && res.statusMessage) res.statusMessage = "";
}

/**
 * A stream's head waits for the first chunk, so that a stream that cannot open gets an error page. Not
 * so if middleware has already sent it, or for events, the first of which may be hours away.
 */
export function isAwaitedEarly(res: ServerResponse, reply: Reply): boolean {
  const { origin, store } = reply;
  return origin === "verbatim" || isEventStream(store?.getHeader("content-type") ?? res.getHeader("content-type"));
}

export function isEventStream(type: unknown): boolean {
  return typeof type === "string" && /^text\/event-stream/i.test(type);
}

export function addTrailers(res: ServerResponse, trailers: Trailers): void {
  const store = newStore(typeof trailers === "function" ? trailers() : trailers);
  res.addTrailers(Object.fromEntries(store.getHeaderNames().map((name) => [name, linesOf(store, name).join(", ")])));
}

/** Stores the headers among the arguments of `writeHead`, in any of the forms that Node takes. */
export function storeHeadArguments(store: HeaderStore, args: readonly unknown[]): void {
  const given = args.findLast((arg) => typeof arg === "object" && arg !== null);
  if (!given) return;
  const headers = newStore(Array.isArray(given) ? pairsOf(given) : (given as OutgoingHttpHeaders));
  dropHeaders(store, headers.getHeaderNames());
  copyHeaders(headers, store);
}

function pairsOf(list: unknown[]): [string, string][] {
  const pairs = Array.isArray(list[0]) ? list : list.flatMap((name, at) => (at % 2 ? [] : [[name, list[at + 1]]]));
  return pairs as [string, string][];
}
