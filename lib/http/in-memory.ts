// Node's real HTTP/1 request and response, on a socket that is only an object. Middleware that would
// break on HTTP/2's look-alikes runs on these, and so do requests that come with no socket at all.
// Nothing is parsed: the head is read from the response, and with chunking off the rest is the body.
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { Duplex, Readable } from "node:stream";
import { storeHeadArguments } from "../response/head.js";
import { ignore } from "./closing.js";
import { dropHeaders, HOP_BY_HOP, linesOf, newStore } from "./headers.js";
import type { MessageClasses } from "./message-classes.js";

export interface Call {
  readonly method: string;
  readonly url: string;
  readonly version: "1.1" | "2.0";
  readonly headers: IncomingHttpHeaders;
  readonly body: Readable | undefined;
  /** The fields of a socket that say who is at its other end. */
  readonly peer: object;
}

export interface Answer {
  readonly status: number;
  readonly statusText: string;
  readonly headers: Record<string, string[]>;
  readonly body: Readable;
  /** Filled in when the body ends. */
  readonly trailers: Record<string, string[]>;
}

/** A connection for one call. Destroy it to hang up. */
export class InMemory extends Duplex {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  /** Rejects if the response is destroyed before its head is sent. */
  readonly answer: Promise<Answer>;

  readonly #body = new Readable({ read: () => this.#makeRoom(), destroy: (error, done) => this.#leave(error, done) });
  readonly #trailers = newStore();
  #sent: Answer | undefined;
  #resolve: (answer: Answer) => void = ignore;
  #whenRoom: (() => void) | undefined;
  #isFinished = false;

  constructor(call: Call, classes: MessageClasses) {
    super();
    Object.assign(this, call.peer);
    this.req = this.#request(call, classes);
    this.res = this.#response(classes);
    this.answer = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.once("close", () => this.#closed(reject));
    });
    this.on("error", ignore);
    this.#body.on("error", ignore);
  }

  override _read(): void {}

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    const bytes = this.#sent ? chunk : this.#takeHead(chunk);
    if (bytes.length === 0 || this.#body.push(bytes)) done();
    else this.#whenRoom = done;
  }

  // What middleware calls on a real socket, and has no meaning here.
  setTimeout = (): this => this;
  setNoDelay = (): this => this;
  setKeepAlive = (): this => this;
  address = (): object => ({});

  #request({ method, url, version, headers, body }: Call, classes: MessageClasses): IncomingMessage {
    const req = new classes.IncomingMessage(this as Duplex as Socket);
    const [httpVersionMajor, httpVersionMinor] = version.split(".").map(Number);
    // Parsers take a request with neither of the framing headers to have no body.
    if (body && headers["content-length"] === undefined) headers["transfer-encoding"] = "chunked";
    const rawHeaders = Object.entries(headers).flatMap(([name, value]) =>
      [value].flat().flatMap((line) => [name, line]),
    );
    Object.assign(req, { method, url, httpVersion: version, httpVersionMajor, httpVersionMinor, headers, rawHeaders });

    const complete = (): void => {
      req.complete = true;
      req.push(null);
    };
    if (body) {
      req._read = () => body.resume();
      body.pause().on("data", (chunk) => req.push(chunk) || body.pause());
      body.on("end", () => ((body as Partial<IncomingMessage>).aborted ? this.destroy() : complete()));
      body.on("error", (error) => this.destroy(error));
    } else {
      complete();
    }
    return req;
  }

  /** Changes only the instance, since middleware may give it another prototype. */
  #response(classes: MessageClasses): ServerResponse {
    const res = new classes.ServerResponse(this.req);
    const { writeHead } = res;
    res.useChunkedEncodingByDefault = false;
    res.writeHead = (status: number, ...rest: unknown[]) => {
      storeHeadArguments(res, rest);
      dropHeaders(res, [...HOP_BY_HOP, "trailer"]);
      return Reflect.apply(writeHead, res, typeof rest[0] === "string" ? [status, rest[0]] : [status]);
    };
    res.addTrailers = (trailers) => storeHeadArguments(this.#trailers, [trailers]);
    Object.defineProperty(res, "writableNeedDrain", { get: () => this.writableNeedDrain, configurable: true });
    res.assignSocket(this as Duplex as Socket);
    this.on("drain", () => res.emit("drain"));
    res.on("error", ignore).once("finish", () => this.#finish());
    return res;
  }

  /** Gives what follows the head. An interim response, such as 100 Continue, is dropped. */
  #takeHead(chunk: Buffer): Buffer {
    if (chunk.toString("latin1", 0, 10) === "HTTP/1.1 1") return Buffer.alloc(0);
    const { statusCode: status, statusMessage: statusText } = this.res;
    this.#sent = { status, statusText, headers: recordOf(this.res), body: this.#body, trailers: {} };
    this.#resolve(this.#sent);
    return chunk.subarray(chunk.indexOf("\r\n\r\n") + 4);
  }

  #finish(): void {
    if (this.destroyed || !this.#sent) return;
    this.#isFinished = true;
    Object.assign(this.#sent.trailers, recordOf(this.#trailers));
    this.#body.push(null);
    process.nextTick(() => this.destroy());
  }

  #closed(reject: (error: Error) => void): void {
    const error = this.errored ?? new Error("The response was cut short");
    if (this.req.complete) this.req.resume();
    else this.req.destroy(error);
    if (this.#isFinished) return;
    if (this.#sent) this.#body.destroy(error);
    else reject(error);
  }

  #makeRoom(): void {
    const done = this.#whenRoom;
    this.#whenRoom = undefined;
    done?.();
  }

  #leave(error: Error | null, done: (error: Error | null) => void): void {
    this.destroy();
    done(error);
  }
}

function recordOf(store: ReturnType<typeof newStore>): Record<string, string[]> {
  return Object.fromEntries(store.getHeaderNames().map((name) => [name, linesOf(store, name)]));
}
