// An in-memory socket. It has the members of a real one that middleware reads and calls.

import { type Server, Socket } from "node:net";
import { Duplex } from "node:stream";
import type { TLSSocket } from "node:tls";
import { ignore, toDelay } from "../../functions.js";

const PEER_FIELDS = [
  "remoteAddress",
  "remoteFamily",
  "remotePort",
  "localAddress",
  "localFamily",
  "localPort",
  "server",
  "encrypted",
  "authorized",
  "authorizationError",
  "alpnProtocol",
  "servername",
] as const;

const TLS_METHODS = [
  "exportKeyingMaterial",
  "getCertificate",
  "getCipher",
  "getEphemeralKeyInfo",
  "getFinished",
  "getPeerCertificate",
  "getPeerFinished",
  "getPeerX509Certificate",
  "getProtocol",
  "getSession",
  "getSharedSigalgs",
  "getX509Certificate",
  "isSessionReused",
] as const;

/** What a socket knows of its two ends. */
export type Peer = Partial<Pick<TLSSocket & { server: Server }, (typeof PEER_FIELDS | typeof TLS_METHODS)[number]>>;

/** The callbacks through which a socket reports its events. */
export interface SocketOwner {
  written(chunk: string | Buffer, encoding: BufferEncoding, done: () => void): void;
  drained(): void;
  timedOut(): void;
  destroyed(error: Error | null): void;
}

/** Copies the details of a real socket's two ends, so that they can still be read after it has closed. */
export function peerOf(socket: Socket): Peer {
  const tls = socket as TLSSocket;
  const fields = PEER_FIELDS.map((name) => [name, Reflect.get(socket, name)]);
  const methods = tls.encrypted ? TLS_METHODS.map((name) => [name, (tls[name] as () => unknown)?.bind(tls)]) : [];
  return Object.fromEntries([...fields, ...methods]);
}

export class MemorySocket extends Duplex {
  readonly peer: Peer;
  readonly connecting = false;
  readonly pending = false;
  bytesRead = 0;
  bytesWritten = 0;
  timeout: number | undefined;
  /** Whether it was closed from the client's end. */
  hasHungUp = false;
  #timer: NodeJS.Timeout | undefined;
  /** Cleared on close. On Node 24 only a full garbage collection frees a writable stream, and whatever it still points to. */
  #owner: SocketOwner | undefined;

  constructor(peer: Peer, owner: SocketOwner) {
    super({ decodeStrings: false });
    this.peer = peer;
    this.#owner = owner;
    this.on("error", ignore).on("drain", this.#drained).on("timeout", this.#timedOut);
  }

  get readyState(): string {
    return this.destroyed ? "closed" : "open";
  }

  get bufferSize(): number {
    return this.writableLength;
  }

  address(): object {
    const { localAddress: address, localFamily: family, localPort: port } = this.peer;
    return address ? { address, family, port } : {};
  }

  /** Emits "timeout" after this long with no bytes in either direction. */
  setTimeout(milliseconds: number, listener?: () => void): this {
    if (!(typeof milliseconds === "number" && milliseconds >= 0)) new Socket().setTimeout(milliseconds); // Throws Node's own error.
    clearTimeout(this.#timer);
    this.timeout = milliseconds;
    const isSet = milliseconds > 0 && !this.destroyed;
    this.#timer = isSet ? setTimeout(() => this.emit("timeout"), toDelay(milliseconds)) : undefined;
    return listener ? this.once("timeout", listener) : this;
  }

  destroySoon(): void {
    this.end(() => this.destroy());
  }

  resetAndDestroy(): this {
    return this.destroy();
  }

  /** Counts transferred bytes, and restarts the timeout. */
  count(read: number, written: number): void {
    this.bytesRead += read;
    this.bytesWritten += written;
    this.#timer?.refresh();
  }

  override _read(): void {}

  override _write(chunk: string | Buffer, encoding: BufferEncoding, done: () => void): void {
    try {
      this.count(0, Buffer.byteLength(chunk, encoding));
      this.#owner?.written(chunk, encoding, done);
    } catch (error) {
      this.destroy(error as Error);
    }
  }

  override _final(done: () => void): void {
    done();
    this.destroy();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#owner?.destroyed(error);
    this.#owner = undefined;
    this.setTimeout(0);
    done(error);
  }

  #drained(): void {
    this.#owner?.drained();
  }

  #timedOut(): void {
    this.#owner?.timedOut();
  }
}

for (const name of [...PEER_FIELDS, ...TLS_METHODS]) {
  Object.defineProperty(MemorySocket.prototype, name, {
    get(this: MemorySocket) {
      return this.peer[name];
    },
    set(this: MemorySocket, value: unknown) {
      Object.defineProperty(this, name, { value, writable: true, configurable: true, enumerable: true });
    },
  });
}

// These methods tune a real connection, and are no-ops here.
for (const name of ["setNoDelay", "setKeepAlive", "ref", "unref"]) {
  Reflect.set(MemorySocket.prototype, name, function (this: MemorySocket) {
    return this;
  });
}
