// Tells listeners when a server begins to close. Node's "close" event comes only after the last connection has ended,
// which is too late for a response or socket that would never end by itself. So `close` is wrapped, on that one server
// and only once a listener is added.
import type { Server } from "node:net";
import { ignore } from "../functions.js";

const WAITING = new WeakMap<Server, Set<() => void>>();

/**
 * Calls `listener` once when the server begins to close, or soon if it already has. Returns a function that removes the
 * listener. The server is `req.socket.server`, which the stand-in socket of a serverless adapter may lack.
 */
export function onServerClosing(server: Server | null | undefined, listener: () => void): () => void {
  if (typeof server?.close !== "function") return ignore;
  const waiting = WAITING.get(server) ?? watch(server);
  const notify = (): void => {
    if (waiting.delete(notify)) listener();
  };
  waiting.add(notify);
  // A server that has stopped listening still counts the connections that it accepted. One that never listened has none.
  if (!server.listening) server.getConnections?.((_error, count) => count > 0 && notify());
  return () => void waiting.delete(notify);
}

function watch(server: Server): Set<() => void> {
  const waiting = new Set<() => void>();
  const { close } = server;
  function closeAndNotify(this: Server, ...args: Parameters<Server["close"]>): Server {
    // On the next tick, so that a listener can neither throw into the caller nor run while Node drops idle connections.
    for (const notify of waiting) process.nextTick(notify);
    return close.apply(this, args);
  }
  Object.defineProperty(server, "close", { value: closeAndNotify, writable: true, configurable: true });
  WAITING.set(server, waiting);
  return waiting;
}
