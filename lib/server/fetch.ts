import { Server, type ServerResponse } from "node:http";
import { allowsBody } from "../http/body/kinds.js";
import { toReadable } from "../http/body/streams.js";
import { headerLines } from "../http/headers/headers.js";
import { MemoryConnection, type Receiver } from "./memory/memory-connection.js";
import type { Service } from "./service.js";
import { messageClasses } from "./tuning/message-classes.js";

/** Details of a request that a web `Request` cannot carry. */
export interface FetchOptions {
  /** The client's address. `"0.0.0.0"` by default, so that no guard takes it for a local one. */
  ip?: string;
}

/** The value of `req.socket.server`, for middleware that adds listeners to it. It never listens on a port. */
let server: Server | undefined;

export function fetchFrom(service: Service, request: Request, options?: FetchOptions): Promise<Response> {
  return new Promise((resolve, reject) => {
    if (typeof request?.url !== "string") {
      throw new TypeError('fetch takes a web Request: new Request("http://localhost/")');
    }
    const { method, signal } = request;
    signal.throwIfAborted();
    const url = new URL(request.url);
    const rawHeaders = ["host", url.host];
    for (const [name, value] of request.headers) if (name !== "host") rawHeaders.push(name, value);
    const body = request.body ? toReadable(request.body, false) : undefined;
    server ??= new Server();
    const remoteAddress = typeof options?.ip === "string" ? options.ip : "0.0.0.0";
    const remoteFamily = remoteAddress.includes(":") ? "IPv6" : "IPv4";
    const peer = {
      remoteAddress,
      remoteFamily,
      server,
      encrypted: url.protocol === "https:" ? (true as const) : undefined,
    };

    const receiver = new FetchReceiver(resolve, reject);
    const call = { method, url: url.pathname + url.search, rawHeaders, body, peer };
    const connection = new MemoryConnection(call, messageClasses(service.prototypes()), receiver);
    if (body) connection.socket.once("close", () => body.destroy());
    service.handle(connection.req, connection.res);
    if (!hasEnded(connection)) hangUpOnAbort(connection, request);
  });
}

function hasEnded({ res, socket }: MemoryConnection): boolean {
  return res.finished && socket.writableLength === 0;
}

function hangUpOnAbort(connection: MemoryConnection, request: Request): void {
  // The listener references `request`. Otherwise garbage collection could disconnect its signal from the caller's.
  const hangUp = (): void => connection.hangUp(request.signal.reason);
  if (request.signal.aborted) hangUp();
  request.signal.addEventListener("abort", hangUp);
  connection.socket.once("close", () => request.signal.removeEventListener("abort", hangUp));
}

/** Builds the web `Response`. Its body is a stream only if the response has not ended by the tick after its headers. */
class FetchReceiver implements Receiver {
  readonly #resolve: (response: Response) => void;
  readonly #reject: (error: unknown) => void;
  /** The chunks written before the `Response` was created. */
  readonly #chunks: (string | Buffer)[] = [];
  #stream: ReadableStreamDefaultController<Uint8Array> | undefined;

  constructor(resolve: (response: Response) => void, reject: (error: unknown) => void) {
    this.#resolve = resolve;
    this.#reject = reject;
  }

  head(connection: MemoryConnection): void {
    const { res } = connection;
    const init = initOf(res);
    process.nextTick(() => {
      try {
        this.#resolve(this.#responseOf(res, init, connection));
      } catch (error) {
        this.#reject(error);
        connection.socket.destroy();
      }
    });
  }

  write(chunk: string | Buffer): boolean {
    if (!this.#stream) return this.#chunks.push(chunk) < 16;
    this.#stream.enqueue(Buffer.from(chunk)); // A copy, since the writer may use its buffer again.
    return (this.#stream.desiredSize ?? 0) > 0;
  }

  end(): void {
    this.#stream?.close();
  }

  abort(error: Error): void {
    this.#stream?.error(error);
    this.#reject(error);
  }

  #responseOf(res: ServerResponse, init: ReturnType<typeof initOf>, connection: MemoryConnection): Response {
    if (!allowsBody(init.status) || res.req.method === "HEAD") return new Response(null, init);
    return new Response(hasEnded(connection) ? this.#whole(res) : this.#streamOf(connection), init);
  }

  /** `Response` adds a content type to a string body that has none, so in that case the text is passed as bytes. */
  #whole(res: ServerResponse): string | Buffer {
    const [first] = this.#chunks;
    if (this.#chunks.length === 1 && typeof first === "string" && res.hasHeader("content-type")) return first;
    return Buffer.concat(this.#chunks.map((chunk) => (typeof chunk === "string" ? Buffer.from(chunk) : chunk)));
  }

  #streamOf(connection: MemoryConnection): ReadableStream<Uint8Array> {
    return new ReadableStream({
      start: (controller) => {
        this.#stream = controller;
        for (const chunk of this.#chunks.splice(0)) this.write(chunk);
      },
      pull: () => connection.makeRoom(),
      cancel: () => {
        this.#stream = undefined;
        connection.hangUp();
      },
    });
  }
}

function initOf(res: ServerResponse): { status: number; statusText: string; headers: [string, string][] } {
  const headers: [string, string][] = [];
  for (const name of res.getHeaderNames()) for (const line of headerLines(res, name)) headers.push([name, line]);
  return { status: res.statusCode, statusText: res.statusMessage, headers };
}
