// One shadow: runs the copy of a request through the moved app, and records its outcome.

import { AsyncResource } from "node:async_hooks";
import type { ServerResponse } from "node:http";
import {
  type AppRuntime,
  type BridgedEnvironment,
  type Chain,
  type Exchange,
  type Frame,
  Reply,
  type Step,
  serveChain,
  statusReply,
} from "../../../lib/bridge.js";
import { ignore, toDelay } from "../../../lib/functions.js";
import { asError, attempt, errorStatus } from "../../../lib/http/errors/thrown.js";
import { HeaderMap, headerLines } from "../../../lib/http/headers/headers.js";
import { watchCalls } from "../../../lib/patches.js";
import type { MemoryConnection } from "../../../lib/server/memory/memory-connection.js";
import { homeAppOf, hostOf } from "../../shared/host/host.js";
import { replacesWriters } from "../../shared/replaced-writers.js";
import { type Arrival, type Course, enterApp } from "../arrivals.js";
import type { Failure } from "../compare/outcome.js";
import { isExpressApp } from "../legacy/express-router.js";
import { isKoaApp } from "../legacy/koa-router.js";
import { watchForLimiter } from "./limits.js";
import { type CopyRunner, RequestCopy } from "./request-copy.js";
import { formForKoa, Sample, toFailure } from "./sample.js";
import { stepsAfterError, stepsAfterMiss } from "./surrounding-code.js";
import { ResponseTap } from "./tap.js";

/** How a shadow came out. `miss` means no response, and `broken` a response that timed out or was aborted. */
export type ShadowOutcome =
  | Sample
  | Failure
  | { readonly kind: "miss" }
  | { readonly kind: "broken"; readonly error: Error }
  | { readonly kind: "unknown"; readonly reason: string };

interface RunOptions {
  courseAt(copy: Exchange, route: Arrival): Course;
  /** Whether a miss goes on to the code that makes the old app's 404. */
  readonly followsMiss: boolean;
  readonly readsSession: boolean;
  readonly timeout: number;
}

/** A copy of a request, taken now, to run through the moved app later. */
export class Shadow implements CopyRunner {
  /** The last moved route that the copy reached. */
  route: string | undefined;
  /** How the copy left the moved app. After an error or a miss it goes on to the same handlers as a live request. */
  exit: "not yet" | "response" | "error" | "miss" = "not yet";
  /** The error that it came out with. */
  error: unknown;
  /** The session when the new route responded, or `null` if it could not be read. */
  session: object | null | undefined;
  /** Whether a replaced writer has changed the body. The outcome then has the earlier body, as the old side's does. */
  wasRewritten = false;
  hasMetLimiter: (() => boolean) | undefined;
  #settle: () => void = ignore;
  /** Resolves when its route has stopped working, which may be long after its time is up. */
  readonly settled = new Promise<void>((resolve) => {
    this.#settle = resolve;
  });
  /** What the route wrote, if the app has replaced a writer that may change it. */
  #tap: ResponseTap | undefined;
  #state: "waiting" | "running" | "over" = "waiting";
  #options: RunOptions | undefined;
  #sample: Sample | undefined;
  #resolve: (outcome: ShadowOutcome) => void = ignore;

  readonly #app: AppRuntime;
  readonly #copy: RequestCopy;
  /** The link's scope, and what follows it in the real chain. */
  readonly #after: Frame;
  /** Whether a link outside gets the real outcome before any page is made of it. */
  readonly #isEnclosed: boolean;
  /** So that the copy has the AsyncLocalStorage contexts that earlier middleware opened. */
  readonly #context = new AsyncResource("ratpack.shadow");
  readonly #maxBytes: number;

  constructor(chain: Chain, app: AppRuntime, maxBytes: number) {
    const after = chain.bookmark();
    this.#app = app;
    this.#copy = new RequestCopy(chain.exchange, this);
    this.#after = { ...after, scope: { ...after.scope, params: this.#copy.copy(after.scope.params) } };
    this.#isEnclosed = chain.isEnclosed;
    this.#maxBytes = maxBytes;
  }

  async run(options: RunOptions): Promise<ShadowOutcome> {
    const { exchange, connection, redirection } = this.#copy;
    const { courseAt, timeout } = options;
    const enter = (route: Arrival): Course => {
      const course = courseAt(exchange, route);
      if (course !== "skip") this.route = route.name;
      return course;
    };
    const start: Step = {
      run: (chain) => {
        const passOn = chain.interceptOutcome((error) => {
          this.#settle();
          passOn(error);
        });
        exchange.enter(this.#after.scope);
        enterApp(chain, this.#app, enter, (rest) => this.#leftApp(rest));
      },
    };
    const timedOut = (): void => {
      this.#finish({ kind: "broken", error: new Error(`The new route took more than ${timeout} ms`) }, false);
      // Middleware that responds by itself never ends the chain.
      watchCalls(exchange.raw, "end", this.#settle);
    };
    this.hasMetLimiter = watchForLimiter(exchange.raw);
    if (replacesWriters(Object.getPrototypeOf(exchange.raw))) this.#tap = new ResponseTap(exchange.raw, this.#maxBytes);
    const timer = setTimeout(timedOut, toDelay(timeout)).unref();
    try {
      return await new Promise((resolve) => {
        [this.#state, this.#options, this.#resolve] = ["running", options, resolve];
        this.#context.runInAsyncScope(() => {
          (exchange.environment as BridgedEnvironment).home?.prepare?.(exchange);
          serveChain(exchange, [start], (error) => this.#failed(error));
        });
      });
    } finally {
      clearTimeout(timer);
      redirection.stop();
      if (!exchange.raw.finished) connection.socket.destroy();
    }
  }

  /** Closes a copy that has not been run, and will not be. */
  discard(): void {
    if (this.#state !== "waiting") return;
    this.#copy.connection.socket.destroy();
    this.#settle();
  }

  /** What the route passed to a replaced writer, if there is one. */
  get written(): Sample | undefined {
    return this.#tap?.sample;
  }

  get setCookies(): string[] {
    return headerLines(this.#copy.exchange.raw, "set-cookie");
  }

  get prototype(): ServerResponse {
    return Object.getPrototypeOf(this.#copy.exchange.raw);
  }

  head({ res }: MemoryConnection): void {
    const { via, exchange } = this.#copy;
    this.#sample = Object.assign(new Sample(res.statusCode, HeaderMap.of(res), this.#maxBytes), {
      via,
      form: formForKoa(exchange.res),
    });
    this.#noteSession();
  }

  write(chunk: string | Buffer): boolean {
    if (!this.#sample?.add(chunk)) this.#finish(this.#sample as Sample);
    return true;
  }

  end(): void {
    const sample = Object.assign(this.#sample as Sample, { isComplete: true });
    const written = this.#tap?.sample;
    this.wasRewritten = written !== undefined && sample.takeBodyOf(written);
    this.#finish(sample);
  }

  abort(error: Error): void {
    this.#finish({ kind: "broken", error });
  }

  giveUp(reason: string): void {
    this.#finish({ kind: "unknown", reason });
  }

  /** Stands in for a host that has no more middleware for the request. */
  takeOver(chain: Chain): void {
    const { exchange } = chain;
    // Koa omits the body headers from its 404 to a HEAD request.
    const isBare = exchange.isHead && isKoaApp(homeAppOf(exchange));
    chain.respond(isBare ? new Reply(404, null, undefined, "verbatim") : statusReply(404));
    chain.end();
  }

  #leftApp(chain: Chain): void {
    this.exit = chain.error ? "error" : chain.exchange.res ? "response" : "miss";
    this.error = chain.error;
    if (this.#state === "over") {
      this.#settle();
      chain.pause();
    } else if (this.exit === "error") this.#goToErrorHandlers(chain);
    else if (this.exit === "response") chain.end();
    else this.#followMiss(chain);
  }

  #followMiss(chain: Chain): void {
    const { exchange } = chain;
    const writesPage = hostOf(exchange) !== undefined || !this.#isEnclosed;
    const steps = this.#options?.followsMiss && stepsAfterMiss(exchange, this.#app, writesPage);
    if (!steps) {
      chain.pause();
      this.#finish({ kind: "miss" });
      return;
    }
    const goOn = (rest: Chain): void =>
      rest.error ? this.#goToErrorHandlers(rest) : rest.jumpTo(outermostFrame(this.#after));
    chain.insert([...steps, { runsOn: "always", run: goOn }]);
  }

  /**
   * Runs the error handlers of the ratpack apps around the link. If one resumed the request, old code would run again.
   */
  #goToErrorHandlers(chain: Chain): void {
    chain.jumpTo(this.#after);
    chain.allowOnly(() => {
      this.giveUp("resumed error");
      return false;
    });
  }

  /** An error that no link recovered goes to the handlers of an Express host, unless it has come from there. */
  #failed(error: unknown): void {
    const { exchange } = this.#copy;
    if (this.#state === "over") return;
    exchange.enter();
    exchange.setRoute();
    const steps = this.exit === "miss" || exchange.raw.headersSent ? [] : stepsAfterError(exchange, this.#app);
    const fail: Step = {
      run(chain) {
        chain.insert(steps ?? []);
        throw error;
      },
    };
    const resumed: Step = {
      run: (chain) => {
        chain.pause();
        this.giveUp("resumed error");
      },
    };
    if (steps) serveChain(exchange, [fail, resumed], (last) => this.#unhandled(last));
    else this.giveUp("unreadable router");
  }

  /** Express's own page is written on the copy. Any other is made outside the link, so the error itself is the outcome. */
  #unhandled(error: unknown): void {
    const { exchange } = this.#copy;
    const { raw, hooks } = exchange;
    if (isExpressApp(homeAppOf(exchange)) && attempt(() => hooks.some((one) => one.onError?.(error, true)))) return;
    this.#noteSession();
    // The page would have the headers that later middleware adds in a hook on `writeHead`.
    if (this.exit === "miss" && !raw.headersSent) attempt(() => raw.writeHead(errorStatus(asError(error)) ?? 500));
    this.#finish(toFailure(error, raw));
  }

  #noteSession(): void {
    if (this.#options?.readsSession && this.session === undefined)
      this.session = attempt(() => this.#copy.readSession()) ?? null;
  }

  #finish(outcome: ShadowOutcome, hasSettled = true): void {
    if (this.#state === "over") return;
    if (hasSettled) this.#settle();
    this.#state = "over";
    this.#resolve(outcome);
  }
}

/** The frame from which a chain goes on to its last step, which is the 404 or the host. */
function outermostFrame(frame: Frame): Frame {
  return frame.parent?.parent ? outermostFrame(frame.parent) : frame;
}
