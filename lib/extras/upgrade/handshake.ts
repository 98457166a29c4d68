// Manages the socket of an upgrade request, from when Node releases it until a handler has responded on it.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Server, Socket } from "node:net";
import { ignore } from "../../functions.js";
import { closeSoon } from "../../http/connection/closing.js";
import { watchCalls } from "../../patches.js";
import { onServerClosing } from "../../server/server-closing.js";
import {
  createResponse,
  disconnect,
  endSocket,
  endWhenQuietAfterClient,
  passDrainOn,
  refuseSocket,
  restartReading,
  whenFree,
} from "./response.js";

/** Once this many bytes are buffered for a handler, reading pauses, so that the client has to wait. */
const EARLY_BYTES_LIMIT = 64 * 1024;

const HANDSHAKE = Symbol("ratpack.handshake");

type Request = IncomingMessage & { [HANDSHAKE]?: Handshake };

const STATUS_LINE = /^HTTP\/1\.\d ([1-9]\d\d)/;
const STATUS_LINE_LENGTH = "HTTP/1.1 101".length;

export function handshakeOf(req: Request): Handshake | undefined {
  return req[HANDSHAKE];
}

/** Sends an upgrade request to the server's "request" listeners, with a response that can refuse it. */
export function beginHandshake(server: Server & { timeout?: number }, req: Request, head: Buffer): void {
  const handshake = new Handshake(server, req.socket, head);
  req[HANDSHAKE] = handshake;
  whenFree(req.socket, () => {
    req.socket.setTimeout?.(server.timeout ?? 0); // An earlier response leaves the keep-alive timeout running.
    server.emit("request", req, handshake.open(req));
  });
}

export class Handshake {
  readonly socket: Socket;
  readonly #server: Server;
  #res: ServerResponse | undefined;
  /** The bytes that the client has sent after the request's headers. */
  #early: Buffer[];
  #earlySize: number;
  #stopWatching = ignore;

  /** The socket is read while the guards run, since that is the only way to detect a client disconnect. */
  readonly #listeners = Object.entries({
    data: (chunk: Buffer) => this.#keep(chunk),
    end: () => (this.#res?.finished ? closeSoon(this.socket) : this.socket.destroy()),
    drain: () => passDrainOn(this.socket),
    timeout: () => this.#timedOut(),
  });

  constructor(server: Server, socket: Socket, head: Buffer) {
    this.socket = socket;
    this.#server = server;
    this.#early = [head];
    this.#earlySize = head.length;
    this.#listen();
    restartReading(socket);
  }

  /** Whether the client has disconnected, or a closing server has refused it. */
  get isOver(): boolean {
    return !this.socket.readable || !this.socket.writable;
  }

  /** Makes the request's response, once the connection is free for it. */
  open(req: IncomingMessage): ServerResponse {
    const res = createResponse(this.#server, req, this.socket);
    this.#res = res;
    const stopWaiting = onServerClosing(this.#server, () => this.#serverClosing(res));
    this.socket.once("close", () => {
      stopWaiting();
      if (this.#owns(res) && !res.finished) req.destroy();
    });
    return res;
  }

  /**
   * Leaves the socket as Node would for an "upgrade" listener, and returns the bytes received so far. Until `answered`
   * is called, the response can still be used to refuse.
   */
  handOver(answered: (status: number) => void): Buffer {
    const { socket } = this;
    const res = this.#res as ServerResponse;
    for (const [event, listener] of this.#listeners) socket.off(event, listener);
    // Neither flowing nor paused: no byte is lost, and a "data" listener starts the flow.
    Object.assign(socket.pause(), { readableFlowing: null });
    endWhenQuietAfterClient(socket);
    socket.setTimeout?.(0);
    while (socket.writableCorked > 0) socket.uncork();

    this.#stopWatching = watchAnswer(socket, (status) => {
      // The response itself wrote these bytes, for an outer link that has stopped waiting.
      if (res.headersSent) return this.takeBack();
      this.#stopWatching();
      this.#early = [];
      disconnect(res, socket);
      if (status >= 300) socket.once("finish", () => socket.destroy());
      answered(status);
    });
    return Buffer.concat(this.#early);
  }

  /** Undoes `handOver` for a handler that has not responded. */
  takeBack(): void {
    this.#stopWatching();
    for (const [event, listener] of this.#listeners) this.socket.off(event, listener);
    this.#listen();
  }

  #listen(): void {
    for (const [event, listener] of this.#listeners) this.socket.on(event, listener);
  }

  #keep(chunk: Buffer): void {
    // Once a refusal has begun, no handler will want these bytes.
    if (this.#res?.headersSent) return;
    this.#early.push(chunk);
    this.#earlySize += chunk.length;
    if (this.#earlySize >= EARLY_BYTES_LIMIT) this.socket.pause();
  }

  /** Does what Node does when `server.timeout` or `res.setTimeout` runs out. */
  #timedOut(): void {
    const heard = [this.#res, this.#server].map((emitter) => emitter?.emit("timeout", this.socket));
    if (!heard.includes(true)) this.socket.destroy();
  }

  /** A refusal that has begun may finish, as any response may. */
  #serverClosing(res: ServerResponse): void {
    this.#stopWatching();
    if (!this.#owns(res)) endSocket(this.socket);
    else if (!res.headersSent) refuseSocket(this.socket, 503);
  }

  /** Whether the response still owns the socket, as it does until a handler responds. */
  #owns(res: ServerResponse): boolean {
    return res.socket === this.socket;
  }
}

/**
 * Calls `listener` with the status just before a response is written. A handler responds on the raw socket, and may
 * refuse there, as ws does for a bad key, so only its first bytes tell when and how. Bytes that are not HTTP count as a
 * 101. Closes the socket if the client disconnects first. Returns a function that stops watching.
 */
function watchAnswer(socket: Socket, listener: (status: number) => void): () => void {
  const written = (chunk: unknown): void => {
    const status = socket.writable ? parseStatus(chunk) : undefined;
    if (status !== undefined && (status === 101 || status >= 200)) listener(status);
  };
  // Own methods are put back by assignment. To delete one would make V8 slow on this socket for all of its messages.
  Object.assign(socket, { write: socket.write, end: socket.end, push: socket.push });
  const stops = [
    watchCalls(socket, "write", written),
    watchCalls(socket, "end", written),
    // The "end" event would not come while there are bytes that the handler has not read.
    watchCalls(socket, "push", (chunk) => chunk === null && socket.destroy()),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}

function parseStatus(chunk: unknown): number | undefined {
  if (!(typeof chunk === "string" || chunk instanceof Uint8Array) || chunk.length === 0) return undefined;
  const start = chunk.slice(0, STATUS_LINE_LENGTH);
  const text = typeof start === "string" ? start : String.fromCharCode(...start);
  return Number(STATUS_LINE.exec(text)?.[1] ?? 101);
}
