import type { IncomingMessage, ServerResponse } from "node:http";
import type { Exchange, ScopeOptions, Step } from "../../../lib/bridge.js";
import { homeAppOf, hostOf } from "./host.js";

/**
 * A request as it is handed to a link. Most of a host's requests are no concern of the link's. They go on without an
 * exchange, unless something reads `exchange`. Read it only before the request goes on.
 */
export interface Handover {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly originalUrl: string;
  /** The Express or Koa app whose rules native routes follow. */
  readonly homeApp: object | undefined;
  readonly options: ScopeOptions;
  /** The prefix that a host took off the URL. */
  readonly hostBase: string;
  /** The prefixes that ratpack then took off. */
  readonly base: string;
  readonly exchange: Exchange;
}

/** A step that can tell a host to go on at once, with no chain. */
export interface SkippableStep extends Step {
  /** Whether `run` would leave this request as it is. */
  canBeSkipped(handover: Handover): boolean;
}

/** For a request that comes to the link in a running chain, and so has an exchange. */
export class ChainHandover implements Handover {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly originalUrl: string;
  readonly homeApp: object | undefined;
  readonly options: ScopeOptions;
  readonly base: string;
  readonly exchange: Exchange;

  constructor(exchange: Exchange) {
    this.req = exchange.req.raw;
    this.res = exchange.raw;
    this.originalUrl = exchange.req.originalUrl;
    this.homeApp = homeAppOf(exchange);
    this.options = exchange.scope.options;
    this.base = exchange.scope.base;
    this.exchange = exchange;
  }

  get hostBase(): string {
    return hostOf(this.exchange)?.base ?? "";
  }
}
