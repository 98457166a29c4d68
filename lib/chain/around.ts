import { bindEvents } from "../http/bind-events.js";
import { destroyWhenClosed, ignore } from "../http/closing.js";
import { asError } from "../http/http-error.js";
import { BodyHeaders } from "../response/body-headers.js";
import type { Reply } from "../response/reply.js";
import type { Exchange } from "./exchange.js";
import { type Linked, linkOf } from "./link.js";
import { apply, discard, nameOf } from "./outcome.js";
import { expectFunction } from "./steps.js";
import type { Allowed, Context } from "./types.js";
import type { Walk } from "./walk.js";

type Encloser = (ctx: Exchange, next: () => Promise<Reply>) => unknown;

/**
 * A link that encloses the ones after it. `next()` gives their response, the 404 too, or throws
 * their error. Return nothing to keep that, or another response to replace it.
 * @example
 * const timed = around(async (_ctx, next) => {
 *   const began = performance.now();
 *   const res = await next();
 *   res.headers.set("server-timing", `app;dur=${performance.now() - began}`);
 * });
 */
export function around<In = Context, Out = unknown>(
  link: (ctx: In, next: () => Promise<Reply>) => Out & Allowed<Out>,
): Linked<In, undefined> {
  expectFunction(link, "around", "(ctx, next)");
  return linkOf([{ dialect: "native", run: (walk) => new Enclosure(walk, link as Encloser).run() }]);
}

/** One run of an `around` link. */
class Enclosure {
  readonly #walk: Walk;
  readonly #link: Encloser;
  readonly #ticket: number;
  #hasCalled = false;
  /** Set if the link returned nothing, but did not wait for `next`. */
  #hasReturned = false;
  #misuse: Error | undefined;
  /** How the later links came out, once they have. */
  #inner: { error: unknown; reply: Reply | undefined; headers: BodyHeaders } | undefined;

  constructor(walk: Walk, link: Encloser) {
    this.#walk = walk;
    this.#link = link;
    this.#ticket = walk.pause();
  }

  run(): false {
    const { exchange } = this.#walk;
    bindEvents(exchange.req.raw);
    new Promise((resolve) => resolve(this.#link.call(undefined, exchange, () => this.#next()))).then(
      (value) => this.#settle(value),
      (error) => this.#fail(error),
    );
    return false;
  }

  #next(): Promise<Reply> {
    const { exchange } = this.#walk;
    const response = new Promise<Reply>((resolve, reject) => {
      if (this.#hasCalled || !this.#walk.awaits(this.#ticket)) {
        this.#misuse = new Error(`${nameOf(this.#link)} called next() ${this.#hasCalled ? "twice" : "too late"}`);
        throw this.#misuse;
      }
      this.#hasCalled = true;
      this.#walk.enclose((error) => {
        this.#inner = { error, reply: exchange.res, headers: new BodyHeaders(exchange.res, exchange.raw) };
        if (error) reject(asError(error));
        else resolve(exchange.res as Reply);
        if (this.#hasReturned) this.#settle(undefined);
      });
    });
    response.catch(ignore); // A link that does not wait for it must not bring the process down.
    return response;
  }

  #settle(value: unknown): void {
    const { exchange } = this.#walk;
    const inner = this.#inner;
    if (!this.#walk.awaits(this.#ticket)) {
      discard(exchange, value);
      return;
    }
    try {
      if (this.#misuse) throw this.#misuse;
      if (inner) exchange.res = inner.reply;
      if (apply(exchange, value, this.#link) === "nothing") {
        if (!this.#hasCalled) throw new Error(`${nameOf(this.#link)} neither called next() nor gave a response`);
        this.#hasReturned = true;
        if (!inner) return;
        if (inner.error) throw inner.error;
        destroyWhenClosed(exchange.raw, inner.reply?.body);
      }
      inner?.headers.dropStale(exchange.res);
      this.#walk.end();
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    const { exchange } = this.#walk;
    if (this.#inner?.reply && !exchange.out.headersSent) this.#inner.headers.dropStale(undefined);
    this.#walk.reject(this.#ticket, error);
  }
}
