// The `(req, res)` listener of an app. If bridged middleware needs HTTP/1 objects, it serves HTTP/2 requests with
// those.

import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import { valueForHttp2 } from "../http/headers/head.js";
import type { HeaderStore } from "../http/headers/headers.js";
import { MemoryConnection, type Receiver } from "./memory/memory-connection.js";
import { type Peer, peerOf } from "./memory/memory-socket.js";
import type { Service } from "./service.js";
import { messageClasses } from "./tuning/message-classes.js";

export type Listener = (req: IncomingMessage | Http2ServerRequest, res: ServerResponse | Http2ServerResponse) => void;

const PEERS = new WeakMap<object, Peer>();

export function makeListener(service: Service): Listener {
  return (req, res) => {
    if (req.httpVersionMajor === 2 && "stream" in req) {
      req.headers.host = req.authority;
      if (service.needsHttp1) return serveOverHttp2(service, req, res as Http2ServerResponse);
    }
    // Node's HTTP/2 objects have all that the engine itself uses of the HTTP/1 ones.
    service.handle(req as IncomingMessage, res as ServerResponse);
  };
}

function serveOverHttp2(service: Service, req: Http2ServerRequest, res: Http2ServerResponse): void {
  const { method, url = "", stream } = req;
  const session = stream.session ?? stream;
  const peer = PEERS.get(session) ?? peerOf(req.socket);
  PEERS.set(session, peer);
  const body = stream.endAfterHeaders ? undefined : req;
  const request = { method, url, isHttp2: true, rawHeaders: rawHeadersOf(req), body, peer };
  const connection: MemoryConnection = new MemoryConnection(
    request,
    messageClasses(service.prototypes()),
    new Http2Receiver(res, () => connection.makeRoom()),
  );
  stream.on("close", () => connection.hangUp());
  // The stream stays open until its upload has ended.
  if (body) connection.socket.once("close", () => req.removeAllListeners("data").resume());
  service.handle(connection.req, connection.res);
}

/** The header lines as HTTP/1 would have them: `host` in place of the pseudo-headers. */
function rawHeadersOf({ rawHeaders, authority }: Http2ServerRequest): string[] {
  const lines = authority === undefined ? [] : ["host", authority];
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const name = rawHeaders[at] as string;
    if (name[0] !== ":" && name !== "host") lines.push(name, rawHeaders[at + 1] as string);
  }
  return lines;
}

class Http2Receiver implements Receiver {
  readonly #res: Http2ServerResponse;
  readonly #drained: () => void;

  constructor(res: Http2ServerResponse, drained: () => void) {
    this.#res = res;
    this.#drained = drained;
  }

  interim(status: number, headers: HeaderStore): void {
    // Node has already sent a 100 if the client asked for one.
    if (status > 101) this.#res.stream.additionalHeaders({ ...toHttp2Headers(headers), ":status": status });
  }

  head({ res: source }: MemoryConnection): void {
    this.#res.sendDate = source.sendDate;
    this.#res.writeHead(source.statusCode, toHttp2Headers(source));
  }

  write(chunk: string | Buffer): boolean {
    const hasRoom = this.#res.write(chunk);
    if (!hasRoom) this.#res.once("drain", this.#drained);
    return hasRoom;
  }

  end(trailers: HeaderStore | undefined): void {
    if (trailers) this.#res.addTrailers(toHttp2Headers(trailers));
    this.#res.end();
  }

  /** Destroys the stream with an error, since one that closes without an error looks complete to the client. */
  abort(error: Error): void {
    this.#res.stream.destroy(error);
  }
}

function toHttp2Headers(store: HeaderStore): OutgoingHttpHeaders {
  const record: OutgoingHttpHeaders = {};
  for (const name of store.getHeaderNames()) {
    const value = valueForHttp2(store, name);
    if (value !== undefined) record[name] = value;
  }
  return record;
}
