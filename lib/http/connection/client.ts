import type { IncomingMessage } from "node:http";
import type { TLSSocket } from "node:tls";
import proxyAddr from "proxy-addr";

/**
 * The proxies whose `X-Forwarded-*` headers are trusted: all or none, a number of hops, addresses and subnets (also
 * `"loopback"`, `"linklocal"` and `"uniquelocal"`), or a test of each hop.
 */
export type TrustProxy = boolean | number | string | readonly string[] | ((address: string, hop: number) => boolean);

export type Trust = (address: string, hop: number) => boolean;

/** The client of a request, according to the trusted proxies. */
export interface Client {
  readonly ip: string | undefined;
  /** The trusted part of `X-Forwarded-For`, farthest first. */
  readonly ips: readonly string[];
  readonly protocol: string;
  readonly host: string | undefined;
}

export function compileTrust(setting: TrustProxy): Trust {
  if (typeof setting === "function") return setting;
  if (typeof setting === "boolean") return () => setting;
  if (typeof setting === "number") return (_address, hop) => hop < setting;
  try {
    return proxyAddr.compile(typeof setting === "string" ? setting.split(",").map((one) => one.trim()) : [...setting]);
  } catch (cause) {
    throw new TypeError(`trustProxy cannot be ${JSON.stringify(setting)}: ${(cause as Error).message}`, { cause });
  }
}

/** Each getter reads the current headers, since middleware may correct them. */
export class ProxiedClient implements Client {
  readonly #raw: IncomingMessage;
  readonly #trust: Trust;

  constructor(raw: IncomingMessage, trust: Trust) {
    this.#raw = raw;
    this.#trust = trust;
  }

  get ip(): string | undefined {
    return proxyAddr(this.#raw, this.#trust);
  }

  get ips(): string[] {
    return proxyAddr.all(this.#raw, this.#trust).slice(1).reverse();
  }

  get protocol(): string {
    return this.#forwarded("x-forwarded-proto") || ((this.#raw.socket as TLSSocket).encrypted ? "https" : "http");
  }

  get host(): string | undefined {
    return this.#forwarded("x-forwarded-host") || this.#raw.headers.host;
  }

  #forwarded(name: string): string | undefined {
    if (!this.#trust(this.#raw.socket.remoteAddress as string, 0)) return undefined;
    return this.#raw.headers[name]?.toString().split(",", 1)[0]?.trim();
  }
}
