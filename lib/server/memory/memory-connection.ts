// Node's real HTTP/1 request and response, on an in-memory socket. Middleware that would break on HTTP/2's
// compatibility objects runs on these, and so do requests that have no socket. No parser is needed: the status and
// headers are read from the response object, and with chunking off the rest is the body.

import { type IncomingMessage, OutgoingMessage, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { finished, type Readable } from "node:stream";
import { ignore } from "../../functions.js";
import { cutShort, onBodyEnd } from "../../http/body/collect.js";
import { transferCodings } from "../../http/headers/head.js";
import {
  HeaderMap,
  type HeaderStore,
  HOP_BY_HOP,
  headerLines,
  storeHeadArguments,
} from "../../http/headers/headers.js";
import { patch, privateSymbol, wrapMethod } from "../../patches.js";
import type { MessageClasses } from "../tuning/message-classes.js";
import { MemorySocket, type Peer, type SocketOwner } from "./memory-socket.js";

interface MemoryRequest {
  readonly method: string;
  readonly url: string;
  readonly isHttp2?: boolean;
  /** Names and values in turn, as in Node's `rawHeaders`. */
  readonly rawHeaders: string[];
  readonly body?: Readable | undefined;
  readonly peer: Peer;
}

/** The client's end of the connection. The calls are `head`, any number of `write`, and then `end` or `abort`. */
export interface Receiver {
  /** Called with a 1xx response, such as early hints. */
  interim?(status: number, headers: HeaderStore): void;
  head(connection: MemoryConnection): void;
  /** Returns false to pause writes until `makeRoom` is called. */
  write(chunk: string | Buffer): boolean;
  end(trailers: HeaderStore | undefined): void;
  abort(error: Error): void;
}

/** The private method by which Node's parser gives a request its headers or, once it is complete, its trailers. */
type Request = IncomingMessage & { upgrade: boolean; _addHeaderLines(lines: string[], count: number): void };

/** The private flag behind `res.writableNeedDrain`, which Node's server clears when the socket drains. */
const NEED_DRAIN = privateSymbol(new OutgoingMessage(), "kNeedDrain");

/** A connection for one request. */
export class MemoryConnection implements SocketOwner {
  readonly socket: MemorySocket;
  readonly req: IncomingMessage;
  readonly res: ServerResponse;

  readonly #receiver: Receiver;
  #state: "before head" | "in body" | "complete" = "before head";
  #trailers: HeaderStore | undefined;
  #whenRoom: (() => void) | undefined;

  constructor(request: MemoryRequest, classes: MessageClasses, receiver: Receiver) {
    this.socket = new MemorySocket(request.peer, this);
    this.#receiver = receiver;
    this.req = this.#makeRequest(request, classes);
    this.res = this.#makeResponse(classes);
  }

  /** Resumes the response after the receiver's `write` returned false. */
  makeRoom(): void {
    const done = this.#whenRoom;
    this.#whenRoom = undefined;
    done?.();
  }

  /** Closes the connection from the client's end. */
  hangUp(reason?: Error): void {
    this.socket.hasHungUp ||= !this.socket.destroyed;
    this.socket.destroy(reason);
  }

  written(chunk: string | Buffer, encoding: BufferEncoding, done: () => void): void {
    const data = this.#state === "before head" ? this.#takeHead(chunk) : chunk;
    const bytes = typeof data === "string" && data && encoding !== "utf8" ? Buffer.from(data, encoding) : data;
    this.#whenRoom = done;
    if (bytes.length === 0 || this.#receiver.write(bytes)) this.makeRoom();
  }

  drained(): void {
    if (NEED_DRAIN) Reflect.set(this.res, NEED_DRAIN, false);
    this.res.emit("drain");
  }

  /** As Node's server does, emits "timeout", and destroys the socket if there is no listener. */
  timedOut(): void {
    const { req, res, socket } = this;
    const listeners = [req.complete ? undefined : req, res, socket.peer.server];
    if (!listeners.map((emitter) => emitter?.emit("timeout", socket)).includes(true)) socket.destroy();
  }

  destroyed(error: Error | null): void {
    if (this.req.complete) this.req.resume();
    else this.req.destroy(error ?? cutShort());
    if (this.#state !== "complete") this.#receiver.abort(error ?? new Error("The response was cut short"));
  }

  #makeRequest({ method, url, isHttp2, rawHeaders, body }: MemoryRequest, classes: MessageClasses): IncomingMessage {
    const req = new classes.IncomingMessage(this.socket as unknown as Socket) as Request;
    req.method = method;
    req.url = url;
    req.upgrade = false;
    req.httpVersion = isHttp2 ? "2.0" : "1.1";
    req.httpVersionMajor = isHttp2 ? 2 : 1;
    req.httpVersionMinor = isHttp2 ? 0 : 1;
    // Parsers take a request with neither of the framing headers to have no body.
    const isFramed = (name: string, at: number): boolean =>
      at % 2 === 0 && /^(?:content-length|transfer-encoding)$/.test(name);
    if (body && !rawHeaders.some(isFramed)) rawHeaders.push("transfer-encoding", "chunked");
    req._addHeaderLines(rawHeaders, rawHeaders.length);
    if (body) this.#feed(req, body);
    else complete(req, []);
    return req;
  }

  #feed(req: Request, body: Readable & { rawTrailers?: string[] }): void {
    patch(req, "_read", () => body.resume());
    body.pause().on("data", (chunk: Buffer) => {
      this.socket.count(chunk.length, 0);
      if (!this.socket.destroyed && !req.push(chunk)) body.pause();
    });
    body.on("error", (error) => this.hangUp(error));
    onBodyEnd(
      body as IncomingMessage,
      () => this.socket.bytesRead,
      (error) => {
        const isShort = this.socket.bytesRead < Number(req.headers["content-length"]);
        if (error || isShort) this.hangUp(error ?? cutShort());
        else complete(req, body.rawTrailers ?? []);
      },
    );
  }

  /** Changes only the instance, since middleware may give it another prototype. */
  #makeResponse(classes: MessageClasses): ServerResponse {
    const res = new classes.ServerResponse(this.req);
    res.useChunkedEncodingByDefault = false;
    wrapMethod(res, "writeHead", ([status, ...rest], writeHead) => {
      storeHeadArguments(res, rest);
      // Only HTTP/1.1 has transfer codings. As content codings they tell the client the same.
      const codings = transferCodings(res);
      if (codings.length > 0)
        res.setHeader("Content-Encoding", [...headerLines(res, "content-encoding"), ...codings].join(", "));
      for (const name of res.getHeaderNames())
        if (name === "trailer" || HOP_BY_HOP.includes(name)) res.removeHeader(name);
      return typeof rest[0] === "string" ? writeHead(status, rest[0]) : writeHead(status);
    });
    patch(res, "addTrailers", (trailers) => {
      this.#trailers = new HeaderMap();
      storeHeadArguments(this.#trailers, [trailers]);
    });
    res.assignSocket(this.socket as unknown as Socket);
    res.on("error", ignore).on("finish", () => this.#finish());
    return res;
  }

  /** Passes the status and headers to the receiver, and returns the rest of the chunk that contains them. */
  #takeHead(chunk: string | Buffer): string | Buffer {
    const end = chunk.indexOf("\r\n\r\n");
    if (typeof chunk === "string" && chunk.startsWith("HTTP/1.1 1")) {
      const [first, ...lines] = chunk.slice(0, end).split("\r\n");
      const headers = lines.map((line) => line.split(/: (.*)/s, 2) as [string, string]);
      this.#receiver.interim?.(Number(first?.split(" ")[1]), new HeaderMap(headers));
      return "";
    }
    this.#state = "in body";
    this.#receiver.head(this);
    return typeof chunk === "string" ? chunk.slice(end + 4) : chunk.subarray(end + 4);
  }

  #finish(): void {
    if (this.socket.destroyed || this.#state !== "in body") return;
    this.#state = "complete";
    this.#receiver.end(this.#trailers);
    // As Node's server does. The response then closes by itself, and not with its socket.
    this.res.detachSocket(this.socket as unknown as Socket);
    process.nextTick(() => {
      Object.assign(this.res, { destroyed: true, _closed: true }).emit("close");
      // A link may keep reading an upload after it has responded.
      if (this.req.complete || this.req.listenerCount("data") === 0) this.socket.destroy();
      else finished(this.req, () => this.socket.destroy());
    });
  }
}

function complete(req: Request, trailers: string[]): void {
  req.complete = true;
  req._addHeaderLines(trailers, trailers.length);
  req.push(null);
}
