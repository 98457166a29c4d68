import type { ServerResponse } from "node:http";
import type { Exchange } from "../../../lib/bridge.js";
import { http2StreamOf } from "../../../lib/http/connection/closing.js";
import { wrapMethod } from "../../../lib/patches.js";
import { MemoryConnection, type Receiver } from "../../../lib/server/memory/memory-connection.js";
import { type Peer, peerOf } from "../../../lib/server/memory/memory-socket.js";
import { type MessageClasses, messageClasses } from "../../../lib/server/tuning/message-classes.js";

/**
 * Makes an in-memory connection whose request has the real one's method, URL, headers, prototypes and peer, and nothing
 * that middleware has added. `onLost` is called if code asks for something that went away with the real socket.
 */
export function copyConnection(real: Exchange, receiver: Receiver, onLost: () => never): MemoryConnection {
  const { raw, method, originalUrl: url } = real.req;
  const rawHeaders = raw.rawHeaders.filter((_line, at, all) => all[at - (at % 2)]?.[0] !== ":");
  const peer = peerOf(raw.socket);
  watchTlsMethods(peer, onLost);
  const request = { method, url, isHttp2: raw.httpVersionMajor === 2, rawHeaders, peer };
  return new MemoryConnection(request, classesForCopy(real.raw), receiver);
}

/** Classes with the prototypes that a framework has given a response and its request. */
export function classesForCopy(res: ServerResponse): MessageClasses {
  const prototypes = { request: Object.getPrototypeOf(res.req), response: Object.getPrototypeOf(res) };
  return messageClasses(http2StreamOf(res.req) ? undefined : prototypes);
}

/**
 * A peer's TLS methods call the real socket, and return null once it has closed. `getProtocol` returns null only then.
 */
function watchTlsMethods(peer: Peer, onLost: () => never): void {
  const { getProtocol } = peer;
  if (!getProtocol) return;
  for (const [name, member] of Object.entries(peer)) {
    if (typeof member === "function")
      wrapMethod(peer, name, (args, method) => (getProtocol() ? method(...args) : onLost()));
  }
}
