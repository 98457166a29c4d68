// Native, Express and Koa code must agree on who the client is. Each framework works that out from its own
// app's proxy setting. So where another setting applies, the request gets getters that read the exchange.
import type { IncomingMessage } from "node:http";
import type { Exchange } from "../../../lib/bridge.js";
import type { Client } from "../../../lib/http/connection/client.js";
import { homeAppOf, hostOf } from "../host/host.js";
import { isBridgeGetter, overridableGetter } from "./getters.js";

const EXCHANGE = Symbol("ratpack.clientSource");

type Target = { [EXCHANGE]?: Exchange };

/** The app that identifies the client: a host, or the home app. `undefined` if the `trustProxy` option decides. */
export function appThatDecidesClient(exchange: Exchange): object | undefined {
  return hostOf(exchange) || exchange.environment.settings.trustProxy === undefined ? homeAppOf(exchange) : undefined;
}

/** Without these headers, no setting makes a difference. */
export function isForwarded({ headers }: IncomingMessage): boolean {
  return "x-forwarded-for" in headers || "x-forwarded-proto" in headers || "x-forwarded-host" in headers;
}

/** Makes the function that gives a framework's request these fields. A field that middleware has set is kept. */
export function clientFields<Request extends object>(
  fields: Record<string, (client: Client, request: Request) => unknown>,
): (request: Request & Target, exchange: Exchange) => void {
  const descriptors = Object.entries(fields).map(([name, read]) => {
    const get = function (this: Request & Target): unknown {
      return read((this[EXCHANGE] as Exchange).client, this);
    };
    return [name, overridableGetter(name, get)] as const;
  });
  return (request, exchange) => {
    // The first exchange is kept: that of an app mounted further in would read these same getters.
    if (request[EXCHANGE]) return;
    request[EXCHANGE] = exchange;
    for (const [name, descriptor] of descriptors) {
      const own = Object.getOwnPropertyDescriptor(request, name);
      if (!own || isBridgeGetter(own)) Object.defineProperty(request, name, descriptor);
    }
  };
}

/** The exchange that a request's client fields read, if it has any. */
export function clientSourceOf(request: object): Exchange | undefined {
  return (request as Target)[EXCHANGE];
}
