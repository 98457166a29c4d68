// Responds to an upgrade request and closes its socket. Node creates no response for such a request, and stops managing
// the earlier responses on its connection, so these functions do that work.

import { type IncomingMessage, ServerResponse, STATUS_CODES } from "node:http";
import type { Server, Socket } from "node:net";
import { type Duplex, Writable } from "node:stream";
import { ignore } from "../../functions.js";
import { closeSoon } from "../../http/connection/closing.js";
import { isHeadLocked } from "../../http/headers/head.js";
import { privateSymbol, wrapMethod } from "../../patches.js";

/** Node's private field: the response that a socket is sending. */
type Connection = Socket & { _httpMessage?: ServerResponse | null };

/** How long the last bytes, such as a WebSocket's close frame, get to reach a client that is slow to read. */
const FLUSH_MS = 250;

/** How long a handler that listens for "end" may then be silent, unless it has set a timeout of its own. */
const HALF_OPEN_MS = 3000;

/** Calls `listener` once the responses to earlier, pipelined requests are sent, unless the connection ends first. */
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
 * Detaches a response from its connection, and discards whatever is written to it afterwards. It can still be ended
 * normally, which is what makes middleware save a session, log the request or end a span.
 */
export function disconnect(res: ServerResponse, socket: Socket): void {
  const sink = new Writable({ write: (_chunk, _encoding, done) => done() }).on("error", ignore);
  Object.assign(sink, { setTimeout: ignore, destroySoon: () => sink.end() });
  res.detachSocket(socket);
  res.assignSocket(sink as Socket);
  // The client has its response. If `res` saw the real socket closed, it would count as aborted.
  const req = new Proxy(res.req, { get: (real, key) => (key === "socket" ? sink : Reflect.get(real, key)) });
  Object.assign(res, { req });
  ignoreLateHeaders(res);
}

/** Middleware that sets a late header, as a rolling session does, must not cause the client's socket to close. */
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

/** Closes a socket without waiting for the client to close its half, or for long if the client has stopped reading. */
export function endSocket(socket: Duplex): void {
  if (socket.destroyed) return;
  const timer = setTimeout(() => socket.destroy(), FLUSH_MS);
  socket.once("close", () => clearTimeout(timer));
  socket.end(() => socket.destroy());
}

/**
 * A client that has half-closed may be waiting for a response, or may be gone, and the two look alike. So the server's
 * half stays open for as long as the handler keeps writing.
 */
export function endWhenQuietAfterClient(socket: Socket): void {
  const others = socket.listenerCount("end");
  socket.once("end", () => {
    if (!socket.setTimeout) return endSocket(socket);
    const isHeard = socket.listenerCount("end") > others;
    socket.setTimeout(socket.timeout || (isHeard ? HALF_OPEN_MS : FLUSH_MS), () => endSocket(socket));
  });
}

/** Writes a response with only a status, bypassing the app, and closes the socket. */
export function refuseSocket(socket: Duplex, status: number): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`;
  if (socket.writable) socket.write(head);
  endSocket(socket);
}
