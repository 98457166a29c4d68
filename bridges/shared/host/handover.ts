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
  readonly homeApp: object | undefined;
  readonly options: ScopeOptions;
  /** The prefixes that a host, and then ratpack, took off the URL. */
  readonly hostBase: string;
  readonly base: string;
  readonly exchange: Exchange;
}

/** A step that can tell a host to go on at once, with no chain. */
export interface SkippableStep extends Step {
  /** Whether `run` would leave this request as it is. */
  canBeSkipped(handover: Handover): boolean;
}

/** That of a request which is in a chain already. */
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
