import type { Exchange } from "../../../lib/bridge.js";
import { http2StreamOf } from "../../../lib/connection/closing.js";
import { wrapMethod } from "../../../lib/functions/wrap-method.js";
import { MemoryConnection, type Receiver } from "../../../lib/memory/memory-connection.js";
import { type Peer, peerOf } from "../../../lib/memory/memory-socket.js";
import { classesBesideHost } from "../../../lib/tuning/before-node-24/avoid-swap.js";
import { type MessageClasses, messageClasses } from "../../../lib/tuning/message-classes.js";
import { readUntouched } from "../../../lib/tuning/read-untouched.js";
import { hostOf } from "../../shared/host/host.js";

/**
 * A connection whose request has the same head, prototypes and peer, and nothing that middleware has added.
 * `onLost` is called if code asks it for something that has gone with the real one.
 */
export function copyConnection(real: Exchange, receiver: Receiver, onLost: () => never): MemoryConnection {
  const { raw, method, originalUrl: url } = real.req;
  const rawHeaders = raw.rawHeaders.filter((_line, at, all) => all[at - (at % 2)]?.[0] !== ":");
  const peer = readUntouched(raw.socket, peerOf);
  watchTlsMethods(peer, onLost);
  const request = { method, url, isHttp2: raw.httpVersionMajor === 2, rawHeaders, peer };
  return new MemoryConnection(request, classesLike(real), receiver);
}

/** Node's constructors stay fastest if the copy's objects are made in the same way as the real ones. */
function classesLike(real: Exchange): MessageClasses {
  if (http2StreamOf(real.req.raw)) return messageClasses(undefined);
  const prototypes = { request: Object.getPrototypeOf(real.req.raw), response: Object.getPrototypeOf(real.raw) };
  return hostOf(real) ? classesBesideHost(prototypes) : messageClasses(prototypes);
}

/** A peer's TLS methods call the real socket. Once that has closed they give null, which `getProtocol` does at no other time. */
function watchTlsMethods(peer: Peer, onLost: () => never): void {
  const { getProtocol } = peer;
  if (!getProtocol) return;
  for (const [name, member] of Object.entries(peer)) {
    if (typeof member === "function")
      wrapMethod(peer, name, (args, method) => (getProtocol() ? method(...args) : onLost()));
  }
}
