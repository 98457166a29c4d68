import type { IncomingMessage } from "node:http";
import type { TLSSocket } from "node:tls";
import proxyAddr from "proxy-addr";

/**
 * The proxies whose `X-Forwarded-*` headers are believed: all or none, a number of hops, addresses
 * and subnets (also `"loopback"`, `"linklocal"` and `"uniquelocal"`), or a test of each hop.
 */
export type TrustProxy = boolean | number | string | readonly string[] | ((address: string, hop: number) => boolean);

export type Trust = (address: string, hop: number) => boolean;

/** Who is asking, as far as the trusted proxies say. */
export interface Client {
  readonly ip: string | undefined;
  /** The believed part of `X-Forwarded-For`, farthest first. */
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

export function clientOf(raw: IncomingMessage, trust: Trust): Client {
  const hops = proxyAddr.all(raw, trust);
  const isTrusted = trust(raw.socket.remoteAddress as string, 0);
  const forwarded = (name: string): string | undefined =>
    isTrusted ? raw.headers[name]?.toString().split(",", 1)[0]?.trim() : undefined;
  return {
    ip: hops.at(-1),
    ips: hops.slice(1).reverse(),
    protocol: forwarded("x-forwarded-proto") || ((raw.socket as TLSSocket).encrypted ? "https" : "http"),
    host: forwarded("x-forwarded-host") || raw.headers.host,
  };
}
