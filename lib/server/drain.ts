// Closes a server gracefully. Node's `close` leaves busy keep-alive connections and HTTP/2 sessions open, and destroys
// a connection whose response has ended but is still buffered. This tracks connections, not requests, so that it adds
// no cost to a request.

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2Session } from "node:http2";
import type { Server, Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { ignore, toDelay } from "../functions.js";
import { closeSoon } from "../http/connection/closing.js";
import { interceptEvents, privateSymbol } from "../patches.js";
import type { ServeOptions } from "./address.js";
import { flushBatch } from "./tuning/write-batch.js";

/** Node's private field: the TCP socket beneath a TLS one. */
type TlsConnection = Connection & { _parent?: Socket };

/** A connection is idle after this long with no response under way and no byte read. */
const QUIET_MS = 50;

/** Node's private fields: the response that a socket is sending, and its parser, which has the latest request. */
type Connection = Socket & {
  _httpMessage?: ServerResponse | null;
  parser?: { incoming: IncomingMessage | null } | null;
};

/**
 * The response that will send `Connection: close` on each HTTP/1 connection of a closing server. It responds to the
 * last request, so with pipelining it is not always the response being sent.
 */
const LAST = new WeakMap<Socket, ServerResponse>();

/** Tracks a server's connections, and returns a function that closes the server. */
export function makeDrainer(server: Server, { tls, http2 }: ServeOptions): (deadline: number) => Promise<void> {
  const sockets = track<Socket>(server, "connection");
  const connections: Set<TlsConnection> = tls ? track<Socket>(server, "secureConnection") : http2 ? new Set() : sockets;
  const sessions = track<Http2Session>(server, "session");

  const bytesRead = new WeakMap<Socket, number>();
  const sweep = (): void => {
    for (const session of sessions) session.close();
    const secured = new Set([...connections].map((connection) => connection._parent));
    // Sockets with no request under way: those in a TLS handshake, and those whose HTTP/2 session has closed our half.
    const isUnused = (socket: Socket): boolean =>
      tls ? !secured.has(socket) : Boolean(http2) && socket.writableFinished;
    for (const socket of [...sockets].filter(isUnused)) {
      if (bytesRead.get(socket) === socket.bytesRead) socket.destroy();
      bytesRead.set(socket, socket.bytesRead);
    }
    const hasPartialHeaders = makePartialHeadersCheck(server);
    for (const connection of connections) {
      if ((connection as TLSSocket).alpnProtocol === "h2" || hasPartialHeaders(connection)) continue;
      if (connection._httpMessage) closeAfter(connection._httpMessage);
      else if (bytesRead.get(connection) === connection.bytesRead) closeSoon(connection);
      bytesRead.set(connection, connection._httpMessage ? -1 : connection.bytesRead);
    }
  };
  const cut = (): void => {
    flushBatch(); // A TLS socket does not flush when the one beneath it is destroyed.
    for (const session of sessions) session.destroy();
    for (const socket of sockets) socket.destroy();
  };

  return (deadline) =>
    new Promise((resolve) => {
      const sweeping = setInterval(sweep, QUIET_MS);
      const cutting = setTimeout(cut, toDelay(deadline));
      closeAfterLaterRequests(server);
      Object.assign(server, { closeIdleConnections: ignore }).close(() => {
        clearInterval(sweeping);
        clearTimeout(cutting);
        resolve();
      });
      sweep();
    });
}

function track<Item extends NodeJS.EventEmitter>(server: Server, event: string): Set<Item> {
  const items = new Set<Item>();
  server.on(event, (item: Item) => {
    items.add(item);
    item.once("close", () => items.delete(item));
  });
  return items;
}

/** Makes a response close its connection, unless another request has arrived after its own. */
function closeAfter(res: ServerResponse): void {
  const { socket } = res.req;
  const latest = (socket as Connection).parser?.incoming ?? res.req;
  if (latest !== res.req || res.headersSent || !res.shouldKeepAlive) return;
  res.shouldKeepAlive = false;
  LAST.set(socket, res);
}

/** Applies `closeAfter` to future requests. Each waits one turn, for any requests that were pipelined with it. */
function closeAfterLaterRequests(server: Server): void {
  interceptEvents(server, (event, args, emit) => {
    const [req, res] = args as [IncomingMessage, ServerResponse];
    if (event !== "request" || req.httpVersionMajor > 1) return emit(event, args);
    const before = LAST.get(req.socket);
    // The client has been told that this request will not be served (RFC 9112, section 9.6), and may send it again.
    if (before?.headersSent) return true;
    if (before) before.shouldKeepAlive = true;
    LAST.delete(req.socket);
    setImmediate(() => {
      closeAfter(res);
      emit(event, args);
    });
    return true;
  });
}

/** Returns a test for connections that have received only part of a request's headers. Node lists the idle ones. */
function makePartialHeadersCheck(server: Server): (connection: Connection) => boolean {
  const key = privateSymbol(server, "http.server.connections");
  const list: { idle?(): object[] } | undefined = key && Reflect.get(server, key);
  if (!list?.idle) return () => false;
  const idle = new Set(list.idle());
  return ({ parser, bytesRead }) => {
    if (!parser || bytesRead === 0 || idle.has(parser)) return false;
    return parser.incoming?.complete !== false;
  };
}
