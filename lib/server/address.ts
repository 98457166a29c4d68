import type { AddressInfo } from "node:net";
import type { TlsOptions } from "node:tls";

/** Where and how to listen. */
export interface ServeOptions {
  /** Every interface by default. */
  host?: string;
  /** 0 takes a free port. */
  port?: number;
  /** A Unix socket, in place of a host and port. */
  path?: string;
  /** Node's TLS options, such as `key` and `cert`. */
  tls?: TlsOptions;
  /** Enables HTTP/2: cleartext without `tls`, or with `tls` and a fallback to HTTP/1.1. */
  http2?: boolean;
  /** Milliseconds in which a whole request must arrive. Node's default is 300,000; 0 turns it off. */
  requestTimeout?: number;
  /** Milliseconds in which an HTTP/1 request's headers must arrive. Node's default is 60,000. */
  headersTimeout?: number;
  /** Milliseconds for which an idle HTTP/1 connection is kept. Node's default is 5,000. */
  keepAliveTimeout?: number;
  /** The most requests that one HTTP/2 connection may have under way. 100 by default. */
  maxConcurrentStreams?: number;
  /** Whether a busy server writes the small HTTP/1 responses of one turn together. On by default. */
  batch?: boolean;
}

/** `"host:port"`, a port, or options. */
export type Address = string | number | ServeOptions;

const HOST_AND_PORT = /^(?:(?:\[(?<ipv6>[^\]]+)\]|(?<name>[^:/\s]*)):)?(?<port>\d+)$/;

const ADVICE: Record<string, string> = {
  EADDRINUSE: "the address is already in use",
  EACCES: "permission is denied",
  EADDRNOTAVAIL: "this machine has no such address",
  ENOTFOUND: "the host name is not known",
  EAI_AGAIN: "the host name is not known",
};

export function parseAddress(address: Address): ServeOptions {
  const options = typeof address === "object" ? address : fromText(String(address));
  const { port, path } = options ?? {};
  const isPort = Number.isInteger(port) && (port as number) >= 0 && (port as number) <= 65_535;
  if (path === undefined ? isPort : port === undefined) return options;
  const shown = JSON.stringify(typeof address === "object" ? { host: address?.host, port, path } : address);
  const forms = '"host:port", a port of 0 to 65535, or options with either a port or a path';
  throw new TypeError(`Cannot listen on ${shown}. An address is ${forms}.`);
}

/** Returns an error that explains why listening failed, with the original `code`. */
export function explain(error: NodeJS.ErrnoException, { host = "", port, path }: ServeOptions): Error {
  const message = `Cannot listen on ${path ?? `${host}:${port}`}: ${ADVICE[error.code ?? ""] ?? error.message} (${error.code})`;
  return Object.assign(new Error(message, { cause: error }), { code: error.code });
}

export function serverUrl(bound: AddressInfo | string, { host, tls }: ServeOptions): string {
  const scheme = tls ? "https" : "http";
  if (typeof bound === "string") return `${scheme}+unix://${encodeURIComponent(bound)}`;
  const name = !host || host === "0.0.0.0" || host === "::" ? "localhost" : host;
  return `${scheme}://${name.includes(":") ? `[${name}]` : name}:${bound.port}`;
}

function fromText(text: string): ServeOptions {
  const { ipv6, name, port } = HOST_AND_PORT.exec(text)?.groups ?? {};
  return { host: ipv6 ?? (name || undefined), port: Number(port) };
}
