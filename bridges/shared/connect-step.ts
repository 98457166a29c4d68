import type { IncomingMessage, ServerResponse } from "node:http";
import {
  type BridgedStep,
  type Chain,
  type Exchange,
  type Pause,
  refuseAfterResponse,
  type Step,
} from "../../lib/bridge.js";
import { ignore, isThenable } from "../../lib/functions.js";
import { isClosed } from "../../lib/http/connection/closing.js";
import { dropHeaders } from "../../lib/http/headers/headers.js";
import { offerBody, sharedBody } from "./body/shared-body.js";
import { describeBridged, type FrameworkStep, IS_STEP_OF } from "./frameworks.js";
import { holdResponse } from "./hold/chain-hold.js";
import { hostOf } from "./host/host.js";
import { makeSettable } from "./request/getters.js";

export type Next = (signal?: unknown) => void;
type Response = ServerResponse & { locals?: object };
type Callable = (...args: unknown[]) => unknown;

/** The step of a `(req, res, next)` function, or of an `(error, req, res, next)` one. */
export class ConnectStep implements BridgedStep, FrameworkStep {
  readonly framework = "connect";
  readonly runsOn: Step["runsOn"];
  readonly bodyReader = sharedBody;
  readonly source: readonly object[];
  readonly #handler: Callable;
  readonly #name: string;

  constructor(handler: CallableFunction) {
    this.runsOn = handler.length === 4 ? "error" : undefined;
    this.source = [handler];
    this.#handler = handler as Callable;
    this.#name = describeBridged(handler);
  }

  run(chain: Chain): void {
    const { exchange } = chain;
    const req = exchange.req.raw;
    const res: Response = exchange.raw;
    const handler = this.#handler;
    refuseAfterResponse(exchange, this.#name);
    const pause = chain.pause();
    // The length of a body that Koa middleware has set would cut short the one that this middleware may write.
    const length = exchange.res && !res.headersSent ? res.getHeader("content-length") : undefined;
    if (length !== undefined) dropHeaders(res, ["content-length"]);
    const next: Next = (signal) => {
      if (pause.isCurrent) {
        hold?.middlewareCalledNext();
        if (length !== undefined && !res.headersSent && !res.hasHeader("content-length"))
          res.setHeader("content-length", length);
        this.#goOn(chain, pause, signal);
      } else if (isFailure(signal)) {
        chain.interrupt(signal);
      }
    };

    res.locals = exchange.state;
    this.prepare(exchange, next);
    offerBody(exchange);
    const hold = holdResponse(chain);
    try {
      const result = this.runsOn ? handler(chain.error, req, res, next) : handler(req, res, next);
      if (isThenable(result)) pause.waitFor(result, ignore, (error) => next(asFailure(error)));
    } catch (error) {
      next(asFailure(error));
    }
    hold?.middlewareReturned();
  }

  /** Gives the request what the handler expects of its framework. */
  protected prepare({ req }: Exchange, _next: Next): void {
    (req.raw as IncomingMessage & { originalUrl?: string }).originalUrl ??= req.originalUrl;
    makeSettable(req.raw);
  }

  /** Copies the handler's changes to the exchange. `error` is the error that it passed to `next`, if any. */
  protected conclude(_exchange: Exchange, _error: unknown): void {}

  #goOn(chain: Chain, pause: Pause, signal: unknown): void {
    const { exchange } = chain;
    const res: Response = exchange.raw;
    // Stop if the client has left and the server has closed: the state that later links would use is disposed of.
    if (exchange.environment.settings.work.isStopped && isClosed(res)) return;
    exchange.state = res.locals ?? exchange.state;
    exchange.req.forgetQuery();
    this.conclude(exchange, isFailure(signal) ? signal : undefined);
    // If the middleware sent a response and still called next(), Express would run the remaining
    // middleware. So later Express links run, but native and Koa links do not.
    if (res.writableEnded || (res.headersSent && res.statusCode >= 300)) chain.allowOnly(IS_STEP_OF.connect);
    if (isFailure(signal)) {
      pause.fail(signal);
      return;
    }

    chain.clearError();
    if (signal && !chain.skip(signal === "route" ? "route" : "app")) {
      // The link is in no ratpack app, so it meant its host's route or router.
      const host = hostOf(exchange);
      if (host) host.signal = signal as string;
    }
    pause.next();
  }
}

/** The functions in a possibly nested array. */
export function checkHandlers(middleware: unknown, bridge: string): CallableFunction[] {
  return [middleware].flat(Number.POSITIVE_INFINITY).map((handler) => {
    if (typeof handler === "function" && handler.length <= 4) return handler;
    const given =
      typeof handler === "function" ? `one of ${handler.length} arguments` : `a value of type ${typeof handler}`;
    throw new TypeError(`${bridge}() takes (req, res, next) or (error, req, res, next) functions, not ${given}`);
  });
}

/** Wraps a thrown falsy value, "route" or "router" in an Error, since `next` would not treat it as one. */
export function asFailure(thrown: unknown): unknown {
  return isFailure(thrown) ? thrown : new Error(`Middleware threw ${String(thrown)}`);
}

/** Whether `next` treats a value as an error. */
function isFailure(signal: unknown): boolean {
  return Boolean(signal) && signal !== "route" && signal !== "router";
}
