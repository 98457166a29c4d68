// Node makes no response for an upgrade request, and stops looking after those that are still on the connection.
// These functions do its part.

import { type IncomingMessage, ServerResponse } from "node:http";
import type { Server, Socket } from "node:net";
import { Writable } from "node:stream";
import { closeSoon } from "../connection/closing.js";
import { privateSymbol } from "../connection/private-symbol.js";
import { ignore } from "../functions/ignore.js";
import { wrapMethod } from "../functions/wrap-method.js";
import { isHeadLocked } from "../headers/head.js";

/** Node's private field: the response that a socket is sending. */
type Connection = Socket & { _httpMessage?: ServerResponse | null };

/** Calls `listener` when the responses to earlier, pipelined requests are out, unless the connection ends first. */
export function whenFree(socket: Connection, listener: () => void): void {
  if (socket._httpMessage) socket._httpMessage.once("finish", () => whenFree(socket, listener));
  else if (socket.writable) listener();
}

/** A response of the server's own class. No parser is left to read another request, so it closes the connection. */
export function createResponse(server: Server, req: IncomingMessage, socket: Socket): ServerResponse {
  const key = privateSymbol(server, "ServerResponse");
  const Response: typeof ServerResponse = (key && Reflect.get(server, key)) || ServerResponse;
  const res = new Response(req);
  res.shouldKeepAlive = false;
  res.assignSocket(socket);
  res.once("finish", () => {
    req.resume();
    if (res.socket) closeSoon(res.socket);
  });
  return res;
}

/**
 * Node stops reading while the responses to pipelined requests pile up. It does so beneath the stream, which
 * believes that a read is still under way and would never start another.
 */
export function restartReading(socket: Socket): void {
  socket._read(0);
}

/** Tells the response that is being sent that the socket has room again. */
export function passDrainOn({ _httpMessage: res }: Connection): void {
  if (!res || res.finished) return;
  const key = privateSymbol(res, "kNeedDrain");
  if (key) Reflect.set(res, key, false);
  res.emit("drain");
}

/**
 * Parts a response from its connection, and drops all that is written to it from then on. It can still be ended in
 * the ordinary way, which is what makes middleware save a session, log the request or end a span.
 */
export function disconnect(res: ServerResponse, socket: Socket): void {
  const sink = new Writable({ write: (_chunk, _encoding, done) => done() }).on("error", ignore);
  Object.assign(sink, { setTimeout: ignore, destroySoon: () => sink.destroy() });
  res.detachSocket(socket);
  res.assignSocket(sink as Socket);
  // The client has had its answer. A response that found the real socket closed would count as cut short.
  const req = new Proxy(res.req, { get: (real, key) => (key === "socket" ? sink : Reflect.get(real, key)) });
  Object.assign(res, { req });
  ignoreLateHeaders(res);
}

/** Middleware that sets a header on its way out, as a rolling session does, must not cost the client its socket. */
function ignoreLateHeaders(res: ServerResponse): void {
  for (const name of ["setHeader", "appendHeader", "removeHeader"]) {
    wrapMethod(res, name, (args, method) => (isHeadLocked(res) ? res : method(...args)));
  }
  // Koa's cookies call Node's own `setHeader`, which throws for as long as the response has its `_header`.
  res.once("prefinish", () => {
    Object.defineProperty(res, "headersSent", { value: true, configurable: true });
    Object.assign(res, { _header: null });
  });
}
