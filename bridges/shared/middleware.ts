import type { IncomingMessage, ServerResponse } from "node:http";
import { dropHeaders, type Exchange, type Guest, isThenable, type Step, type Walk } from "../../lib/seam.js";
import { holdResponse } from "./hold.js";
import { hostOf } from "./mount.js";
import { offerBody, sharedBody } from "./one-body.js";

export type Next = (signal?: unknown) => void;
type Response = ServerResponse & { locals?: object };
type Callable = (...args: unknown[]) => unknown;

export const DIALECT = "connect";

/** The step of a `(req, res, next)` function, or of an `(error, req, res, next)` one. */
export class Middleware implements Step {
  readonly dialect = DIALECT;
  readonly recovers: boolean;
  readonly guest: Guest = { bodySource: sharedBody };
  readonly #handler: Callable;

  constructor(handler: CallableFunction) {
    this.#handler = handler as Callable;
    this.recovers = handler.length === 4;
  }

  run(walk: Walk): false {
    const { exchange } = walk;
    const req = exchange.req.raw;
    const res: Response = exchange.raw;
    const handler = this.#handler;
    const ticket = walk.pause();
    const next: Next = (signal) => {
      if (walk.awaits(ticket)) this.#goOn(walk, signal);
      else if (isFailure(signal)) walk.interrupt(signal);
    };

    res.locals = exchange.state;
    // The length of a response that is still only a draft would cut short the one that this may write.
    if (exchange.res && !res.headersSent) dropHeaders(res, ["content-length"]);
    this.prepare(exchange, next);
    offerBody(exchange);
    holdResponse(walk, ticket);
    try {
      const result = this.recovers ? handler(walk.error, req, res, next) : handler(req, res, next);
      if (isThenable(result)) result.then(undefined, (error) => next(failure(error)));
    } catch (error) {
      next(failure(error));
    }
    return false;
  }

  /** Gives the request what the handler expects of its framework. */
  protected prepare({ req }: Exchange, _next: Next): void {
    (req.raw as IncomingMessage & { originalUrl?: string }).originalUrl ??= req.originalUrl;
  }

  /** Takes in what the handler changed. */
  protected conclude(_exchange: Exchange): void {}

  #goOn(walk: Walk, signal: unknown): void {
    const { exchange } = walk;
    const res: Response = exchange.raw;
    walk.pause();
    exchange.state = res.locals ?? exchange.state;
    this.conclude(exchange);
    walk.error = undefined;
    if (isFailure(signal)) {
      walk.fail(signal);
    } else if (signal) {
      const host = hostOf(exchange);
      if (!walk.exit(signal === "route" ? "route" : "app") && host) host.signal = signal as string;
    }
    // It answered, yet calls next. Its own kind goes on, as it would in Express, and no other.
    if (res.writableEnded || (res.headersSent && res.statusCode >= 300)) walk.only = DIALECT;
    walk.proceed();
  }
}

/** The functions in a possibly nested array. */
export function handlersOf(middleware: unknown, bridge: string): CallableFunction[] {
  return [middleware].flat(Number.POSITIVE_INFINITY).map((handler) => {
    if (typeof handler === "function" && handler.length <= 4) return handler;
    const given =
      typeof handler === "function" ? `one of ${handler.length} arguments` : `a value of type ${typeof handler}`;
    throw new TypeError(`${bridge}() takes (req, res, next) or (error, req, res, next) functions, not ${given}`);
  });
}

/** Whether `next` takes a value for an error. */
function isFailure(signal: unknown): boolean {
  return Boolean(signal) && signal !== "route" && signal !== "router";
}

/** A throw is a failure, even of a value that `next` would read as leave to go on. */
export function failure(thrown: unknown): unknown {
  return isFailure(thrown) ? thrown : new Error(`Middleware threw ${String(thrown)}`);
}
