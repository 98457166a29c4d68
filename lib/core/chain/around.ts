import { handled } from "../../functions.js";
import { destroyWhenClosed } from "../../http/body/streams.js";
import { bindEvents } from "../../http/connection/bind-events.js";
import { asError } from "../../http/errors/thrown.js";
import { BodyHeaders } from "../../http/response/body-headers.js";
import { PendingBody, type Reply } from "../../http/response/reply.js";
import { describeLink, type Linked, makeLink } from "../../link.js";
import type { Exchange } from "./exchange.js";
import { expectFunction } from "./registration.js";
import { apply, dispose, prepareBody } from "./returned.js";
import { SKIP_ROUTE } from "./signals.js";
import type { Chain, Pause, Step } from "./step.js";
import type { Allowed, Context, Deferred } from "./types.js";

type AroundLink = (ctx: Exchange, next: () => Promise<Reply>) => unknown;

/** The outcome of the links after an `around` link. */
interface InnerOutcome {
  readonly reply: Reply | undefined;
  readonly headers: BodyHeaders;
  /** What they threw, and the `Error` that `next()` rejected with for it. */
  readonly thrown: unknown;
  readonly error: Error | undefined;
}

/** This overload only guides type inference: see `Deferred`. Call the next one. */
export function around<T>(this: never): Deferred<T>;
/**
 * A link that encloses the ones after it. `next()` resolves to their response, even a 404, or rejects with their error.
 * Return another response to replace that. Return `undefined` to keep it: an error that you caught then still
 * propagates.
 * @example
 * const timed = around(async (_ctx, next) => {
 *   const began = performance.now();
 *   const res = await next();
 *   res.headers.set("server-timing", `app;dur=${performance.now() - began}`);
 * });
 */
export function around<In = Context, Out = unknown>(
  link: (ctx: In, next: () => Promise<Reply>) => Out & Allowed<Out>,
): Linked<In, undefined>;
export function around(link?: unknown): unknown {
  expectFunction(link, "around", "(ctx, next)");
  const step: Step = { run: (chain) => new AroundCall(chain, link as AroundLink).start() };
  return makeLink([step]);
}

/** One call of an `around` link. It is over when the link has returned and, if it called `next`, the later links are done. */
class AroundCall {
  readonly #chain: Chain;
  readonly #link: AroundLink;
  readonly #pause: Pause;
  #hasCalledNext = false;
  #hasReturnedNoResponse = false;
  /** A wrong call of `next` fails the link even if it catches the rejection. */
  #misuse: Error | undefined;
  #innerOutcome: InnerOutcome | undefined;

  constructor(chain: Chain, link: AroundLink) {
    this.#chain = chain;
    this.#link = link;
    this.#pause = chain.pause();
  }

  start(): void {
    const { exchange } = this.#chain;
    bindEvents(exchange.req.raw);
    let result: unknown;
    try {
      result = this.#link.call(undefined, exchange, () => this.#next());
    } catch (error) {
      result = Promise.reject(error);
    }
    this.#pause.waitFor(
      result,
      (value) => this.#returned(value),
      (error) => this.#fail(error),
    );
  }

  #next(): Promise<Reply> {
    const { exchange } = this.#chain;
    const response = new Promise<Reply>((resolve, reject) => {
      if (this.#hasCalledNext || !this.#pause.isCurrent) {
        this.#misuse = new Error(
          `${describeLink(this.#link)} called next() ${this.#hasCalledNext ? "twice" : "too late"}`,
        );
        throw this.#misuse;
      }
      this.#hasCalledNext = true;
      this.#chain.runRest((thrown) => {
        const error = thrown ? asError(thrown) : undefined;
        this.#innerOutcome = {
          reply: exchange.res,
          headers: new BodyHeaders(exchange.res, exchange.raw),
          thrown,
          error,
        };
        if (error) reject(error);
        else resolve(exchange.res as Reply);
        if (this.#hasReturnedNoResponse) this.#returned(undefined);
      });
    });
    // A link that does not await a rejected promise must not crash the process.
    return this.#innerOutcome?.reply && !this.#misuse ? response : handled(response);
  }

  #returned(value: unknown): void {
    const chain = this.#chain;
    const { exchange } = chain;
    const inner = this.#innerOutcome;
    if (!this.#pause.isCurrent) {
      dispose(exchange, value);
      return;
    }
    try {
      if (this.#misuse) throw this.#misuse;
      if (inner) exchange.res = inner.reply;
      if (value === SKIP_ROUTE && this.#hasCalledNext)
        throw new TypeError(`${describeLink(this.#link)} returned skipRoute() after next()`);
      if (apply(chain, value, this.#link, inner?.headers.status) === "nothing") {
        if (value === SKIP_ROUTE) {
          this.#pause.next();
          return;
        }
        if (!this.#hasCalledNext)
          throw new Error(`${describeLink(this.#link)} neither called next() nor gave a response`);
        this.#hasReturnedNoResponse = true;
        if (!inner) return;
        if (inner.error) throw inner.error;
      }
      const response = exchange.res as Reply;
      inner?.headers.dropStale(response);
      destroyWhenClosed(exchange.raw, response.body); // The link may have set `res.body`.
      if (response.body instanceof PendingBody) prepareBody(chain, response, () => chain.end());
      else chain.end();
    } catch (error) {
      this.#fail(error);
    }
  }

  /** An error from the later links propagates as the same value that they threw. */
  #fail(error: unknown): void {
    const inner = this.#innerOutcome;
    if (inner?.reply) inner.headers.dropStale(undefined);
    this.#pause.fail(inner?.error && error === inner.error ? inner.thrown : error);
  }
}
