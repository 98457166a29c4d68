// A shadow runs when its client may have left, so the addresses of the socket are read first. But a socket that
// is asked for them gains two fields. With sockets of several shapes, all of Node's HTTP code is a tenth slower.
// So a stand-in with the same handle is asked instead.
import { Socket } from "node:net";
import { type Peer, peerOf } from "../../../lib/memory/memory-socket.js";

/** Node's private field, which its getters ask. */
type NetSocket = Socket & { _handle?: { getpeername?: unknown } | null; server?: unknown };

const PEERS = new WeakMap<Socket, Peer>();

export function peerFor(socket: NetSocket): Peer {
  const isPlain = Object.getPrototypeOf(socket) === Socket.prototype && !Object.hasOwn(socket, "remoteAddress");
  if (!isPlain || !socket._handle?.getpeername) return peerOf(socket);
  let peer = PEERS.get(socket);
  if (!peer) {
    peer = peerOf(Object.assign(Object.create(Socket.prototype), { _handle: socket._handle, server: socket.server }));
    PEERS.set(socket, peer);
  }
  return peer;
}
