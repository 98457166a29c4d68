// Creates the Node server for an app, listens, and closes it.

import { once } from "node:events";
import http from "node:http";
import type { Http2SecureServer, Http2Server, SecureServerOptions, ServerHttp2Stream } from "node:http2";
import type { Server as HttpsServer } from "node:https";
import type { AddressInfo } from "node:net";
import type { TLSSocket } from "node:tls";
import { ignore, toDelay } from "../functions.js";
import { type Address, explain, parseAddress, type ServeOptions, serverUrl } from "./address.js";
import { makeDrainer } from "./drain.js";
import { makeListener } from "./listener.js";
import type { Service } from "./service.js";
import { keepPlainForOthers, messageClasses } from "./tuning/message-classes.js";
import { allowBatches, wantsBatches } from "./tuning/write-batch.js";

/** A server that is listening. */
export interface Server {
  /** Such as `http://127.0.0.1:3000`. */
  readonly url: string;
  /** The port that was taken, or 0 on a Unix socket. */
  readonly port: number;
  /** Node's own server, for WebSocket upgrades and the like. */
  readonly raw: RawServer;
  /**
   * Stops accepting connections, closes idle ones, and lets requests finish. Connections still open after `deadline`
   * milliseconds, 10,000 by default, are destroyed. Then the app's state is disposed of.
   */
  close(options?: { deadline?: number }): Promise<void>;
}

export type RawServer = http.Server | HttpsServer | Http2Server | Http2SecureServer;

export async function serve(service: Service, address: Address): Promise<Server> {
  const options = parseAddress(address);
  const { host, port, path } = options;
  const raw = createServer(service, options);
  const drain = makeDrainer(raw, options);
  const stop = await service.start();
  try {
    await once(raw.listen(path === undefined ? { host, port } : { path }), "listening");
  } catch (error) {
    await stop(0);
    throw explain(error as Error, options);
  }

  const bound = raw.address() as AddressInfo | string;
  let closing: Promise<void> | undefined;
  return {
    url: serverUrl(bound, options),
    port: typeof bound === "string" ? 0 : bound.port,
    raw,
    async close({ deadline = 10_000 } = {}) {
      if (!(deadline >= 0)) throw new TypeError(`A deadline is a number of milliseconds, not ${deadline}`);
      const latest = performance.now() + deadline;
      closing ??= drain(deadline).then(() => stop(latest));
      await closing;
    },
  };
}

/** Makes the Node server that the options call for. TLS and HTTP/2 are loaded only if they are used. */
export function createServer(service: Service, options: ServeOptions): RawServer {
  const { tls } = options;
  const listener = makeListener(service);
  const timeouts = timeoutsOf(options);
  const onHttp1 = wantsBatches(options.batch) ? allowBatches : ignore;
  if (!options.http2) {
    const prototypes = service.prototypes();
    const settings = { ...messageClasses(prototypes), ...timeouts };
    const server = tls
      ? process.getBuiltinModule("node:https").createServer({ ...tls, ...settings }, listener)
      : http.createServer(settings, listener);
    if (prototypes) keepPlainForOthers(server, listener);
    return server.on(tls ? "secureConnection" : "connection", onHttp1);
  }
  const http2 = process.getBuiltinModule("node:http2");
  const { maxConcurrentStreams = 100 } = options; // Node's own default is four billion.
  if (!Number.isInteger(maxConcurrentStreams) || maxConcurrentStreams < 1 || maxConcurrentStreams >= 2 ** 32) {
    throw new TypeError(`maxConcurrentStreams must be a whole number of 1 to 2 ** 32 - 1, not ${maxConcurrentStreams}`);
  }
  const settings = { maxConcurrentStreams, ...(tls as SecureServerOptions | undefined)?.settings };
  const server = tls
    ? http2.createSecureServer({ ...tls, settings, allowHTTP1: true }, listener)
    : http2.createServer({ settings }, listener);
  server.on("secureConnection", (socket: TLSSocket) => socket.alpnProtocol === "h2" || onHttp1(socket));
  server.on("stream", (stream: ServerHttp2Stream) => limitUpload(stream, timeouts.requestTimeout));
  return Object.assign(server, timeouts);
}

function timeoutsOf(options: ServeOptions) {
  for (const name of ["requestTimeout", "headersTimeout", "keepAliveTimeout"] as const) {
    const value = options[name] ?? 0;
    if (!Number.isInteger(value) || value < 0) throw new TypeError(`${name} must be whole milliseconds, not ${value}`);
  }
  const { requestTimeout = 300_000, keepAliveTimeout = 5000 } = options;
  const headersTimeout = Math.min(options.headersTimeout ?? 60_000, requestTimeout || Number.POSITIVE_INFINITY);
  // Node looks for late requests on a timer, whose default of 30 s would swamp a short timeout.
  const connectionsCheckingInterval = Math.min(30_000, Math.ceil((headersTimeout || requestTimeout || 60_000) / 2));
  return {
    requestTimeout,
    headersTimeout,
    connectionsCheckingInterval,
    keepAliveTimeout,
  };
}

/** Node has no request timeout for HTTP/2. */
function limitUpload(stream: ServerHttp2Stream, timeout: number): void {
  if (timeout === 0 || stream.endAfterHeaders) return;
  const timer = setTimeout(() => {
    if (!stream.state.remoteClose) stream.destroy(new Error("The request did not arrive in time"));
  }, toDelay(timeout));
  stream.once("close", () => clearTimeout(timer));
}
