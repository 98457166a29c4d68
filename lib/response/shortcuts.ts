// Cheaper ways through Node's response. Each is worth about 4% of a small request, and is taken only
// when the methods are Node's own, since a patch may count on the usual sequence of calls.
import { ServerResponse } from "node:http";
import { impliedType } from "../http/body.js";
import { checkStatus, type Reply } from "./reply.js";

const { writeHead, write, end } = ServerResponse.prototype;

/** Fixes a head that has only the usual two headers, without recording them. Says whether it could. */
export function writePlainHead(out: ServerResponse, reply: Reply, payload: string | Buffer): boolean {
  if (reply.store || payload.length === 0 || out.writeHead !== writeHead || out.end !== end) return false;
  if (out.getHeaderNames().length > 0) return false;
  const length = String(Buffer.byteLength(payload));
  out.writeHead(checkStatus(reply.status), [
    "Content-Type",
    impliedType(reply.body) as string,
    "Content-Length",
    length,
  ]);
  return true;
}

/** `end(text)` queues an empty chunk behind the text, and two chunks take the slower `writev`. */
export function endWith(out: ServerResponse, payload: string | Buffer): void {
  if (typeof payload === "string" && payload !== "" && out.end === end && out.write === write) {
    out.cork();
    out.write(payload);
    out.uncork();
    out.end();
  } else {
    out.end(payload);
  }
}
