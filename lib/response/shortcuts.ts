// Cheaper ways through Node's response. Each is worth about 4% of a small request, and is taken only
// when the methods are Node's own, since a patch may count on the usual sequence of calls.
import { type OutgoingHttpHeader, ServerResponse } from "node:http";
import { impliedType } from "../http/body.js";
import type { Reply } from "./reply.js";

const { writeHead, write, end } = ServerResponse.prototype;

/** The headers that the usual way may have to change or remove. */
const FRAMING = /^(?:content-length|transfer-encoding|trailer)$/i;

/** Fixes the head in one call, without storing its headers on the response. Says whether it could. */
export function writeHeadAtOnce(res: ServerResponse, reply: Reply, payload: string | Buffer): boolean {
  if (reply.origin !== "link" || payload.length === 0 || res.writeHead !== writeHead || res.end !== end) return false;
  if (res.getHeaderNames().length > 0) return false;
  const own = reply.ownHeaders();
  const headers: OutgoingHttpHeader[] = [];
  if (own) {
    for (const name of own.getRawHeaderNames?.() ?? own.getHeaderNames()) {
      if (FRAMING.test(name)) return false;
      headers.push(name, own.getHeader(name) as OutgoingHttpHeader);
    }
  }
  if (!own?.hasHeader("content-type")) headers.push("Content-Type", impliedType(reply.body) as string);
  headers.push("Content-Length", String(Buffer.byteLength(payload)));
  reply.copyStatusTo(res);
  res.writeHead(reply.status, headers);
  return true;
}

/**
 * `end(text)` queues an empty chunk behind the text, and two chunks take the slower `writev`. It also has Node
 * garble a `Content-Disposition` that is not ASCII.
 */
export function endWith(res: ServerResponse, payload: string | Buffer): void {
  if (payload.length > 0 && res.end === end && res.write === write) {
    res.cork();
    res.write(payload);
    res.uncork();
    res.end();
  } else {
    res.end(payload);
  }
}
