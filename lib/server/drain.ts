// A graceful close. Node's own leaves busy keep-alive connections and HTTP/2 sessions open, and cuts
// a connection whose response has ended but is still in the buffer. This tracks connections, not
// requests, so that it costs a request nothing.
import type { Http2Session } from "node:http2";
import type { Server, Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { closeSoon } from "../connection/closing.js";
import { ignore } from "../functions/ignore.js";
import { flushBatch } from "../tuning/write-batch.js";
import type { ServeOptions } from "./address.js";
import { type Connection, closeAfter, closeAfterLaterRequests, testForHalfHeads } from "./last-request.js";

/** Node's private field: the TCP socket beneath a TLS one. */
type TlsConnection = Connection & { _parent?: Socket };

/** A connection is idle after this long with no response under way and no byte read. */
const QUIET_MS = 50;

/** Watches a server's connections, and gives the function that closes it. */
export function makeDrainer(server: Server, { tls, http2 }: ServeOptions): (deadline: number) => Promise<void> {
  const sockets = track<Socket>(server, "connection");
  const connections: Set<TlsConnection> = tls ? track<Socket>(server, "secureConnection") : http2 ? new Set() : sockets;
  const sessions = track<Http2Session>(server, "session");

  const bytesRead = new WeakMap<Socket, number>();
  const sweep = (): void => {
    for (const session of sessions) session.close();
    const secured = new Set([...connections].map((connection) => connection._parent));
    // These have no request under way: one in its TLS handshake, and one whose HTTP/2 session has closed our half.
    const isUnused = (socket: Socket): boolean =>
      tls ? !secured.has(socket) : Boolean(http2) && socket.writableFinished;
    for (const socket of [...sockets].filter(isUnused)) {
      if (bytesRead.get(socket) === socket.bytesRead) socket.destroy();
      bytesRead.set(socket, socket.bytesRead);
    }
    const hasHalfHead = testForHalfHeads(server);
    for (const connection of connections) {
      if ((connection as TLSSocket).alpnProtocol === "h2" || hasHalfHead(connection)) continue;
      if (connection._httpMessage) closeAfter(connection._httpMessage);
      else if (bytesRead.get(connection) === connection.bytesRead) closeSoon(connection);
      bytesRead.set(connection, connection._httpMessage ? -1 : connection.bytesRead);
    }
  };
  const cut = (): void => {
    flushBatch(); // A TLS socket does not do so when the one beneath it is destroyed.
    for (const session of sessions) session.destroy();
    for (const socket of sockets) socket.destroy();
  };

  return (deadline) =>
    new Promise((resolve) => {
      const sweeping = setInterval(sweep, QUIET_MS);
      const cutting = setTimeout(cut, Math.min(deadline, 2 ** 31 - 1));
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
