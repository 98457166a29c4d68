// The steps that run Koa middleware and whole Koa apps in a chain.

import {
  type BridgedStep,
  type Chain,
  DEFAULT_OPTIONS,
  type Home,
  type Pause,
  refuseAfterResponse,
} from "../../lib/bridge.js";
import { handled } from "../../lib/functions.js";
import { asError } from "../../lib/http/errors/thrown.js";
import { noteKoaLink, offerBody, sharedBody } from "../shared/body/shared-body.js";
import { describeBridged, type FrameworkHome, type FrameworkStep, IS_STEP_OF } from "../shared/frameworks.js";
import { noteNamedApp } from "../shared/request/apps.js";
import { adapterOf, contextOf, type KoaAdapter } from "./adapter.js";
import { composeKoa, type KoaApp, type KoaMiddleware, onlyOnce } from "./apps.js";
import { overrides, throughHandleRequest } from "./handle-request.js";
import { leaveToKoa } from "./leave-to-koa.js";

const SKIPS_CALLBACK =
  'fromKoa() cannot run the callback() that this app overrides. Move its work into middleware, or serve the app with createServer() from "ratpack-ts/koa".';

export function homeOf(app: KoaApp): FrameworkHome {
  return {
    app,
    options: () => DEFAULT_OPTIONS,
    clientOf(exchange) {
      const { ip, ips, protocol, host } = contextOf(exchange, app).response.request;
      return { ip: ip || undefined, ips, protocol, host };
    },
    stepsOf: (stack) => [new RestOfAppStep(stack as KoaMiddleware[], app)],
  };
}

/** The step of one or more Koa middleware. */
export class KoaStep implements BridgedStep, FrameworkStep {
  readonly framework = "koa";
  readonly bodyReader = sharedBody;
  readonly source: readonly object[];
  readonly #middleware: KoaMiddleware;
  readonly #name: string;
  readonly #app: KoaApp | undefined;

  constructor(stack: readonly KoaMiddleware[], app: KoaApp | undefined, composed?: KoaMiddleware) {
    this.source = stack;
    this.#name = describeBridged(stack[0]);
    this.#middleware = composed ?? (stack.length === 1 ? (stack[0] as KoaMiddleware) : composeKoa(stack));
    this.#app = app;
  }

  run(chain: Chain): void {
    const { exchange } = chain;
    refuseAfterResponse(exchange, this.#name);
    const adapter = this.adapterFor(chain);
    const { ctx } = adapter;
    const call = new KoaCall(chain, adapter);
    const next = onlyOnce(() => call.runRest());
    const start = (): unknown => {
      offerBody(exchange);
      return this.callMiddleware(chain, adapter, next);
    };
    noteKoaLink(exchange.req.raw);
    adapter.showRoute(exchange);
    adapter.enter(exchange);
    const storage = ctx.app.ctxStorage;
    call.start(storage && storage.getStore() !== ctx ? () => storage.run(ctx, start) : start);
  }

  protected callMiddleware(_chain: Chain, { ctx }: KoaAdapter, next: () => Promise<unknown>): unknown {
    return this.#middleware.call(undefined, ctx, next);
  }

  protected adapterFor({ exchange }: Chain): KoaAdapter {
    if (this.#app) noteNamedApp(exchange.req.raw, "koa", this.#app);
    return adapterOf(exchange, this.#app);
  }
}

/** The step for the last middleware of a whole app. If none responds, the 404 is that app's own. */
class RestOfAppStep extends KoaStep {
  protected override adapterFor(chain: Chain): KoaAdapter {
    const adapter = super.adapterFor(chain);
    adapter.response.isOfWholeApp = true;
    return adapter;
  }
}

/** The step of a whole Koa app. */
export class WholeAppStep extends KoaStep {
  readonly home: Home;
  readonly #app: KoaApp;

  constructor(app: KoaApp) {
    const stack = app.middleware as KoaMiddleware[];
    super(stack, app, (app.compose ?? composeKoa)(stack));
    if (overrides(app, "callback")) throw new TypeError(SKIPS_CALLBACK);
    this.home = homeOf(app);
    this.#app = app;
  }

  protected override callMiddleware(chain: Chain, adapter: KoaAdapter, next: () => Promise<unknown>): unknown {
    if (!overrides(this.#app, "handleRequest")) return super.callMiddleware(chain, adapter, next);
    const runRest = (): Promise<void> => next().then(() => leaveToKoa(chain.exchange, adapter));
    return throughHandleRequest(chain, adapter.ctx, () => super.callMiddleware(chain, adapter, runRest));
  }

  protected override adapterFor(chain: Chain): KoaAdapter {
    const outerHeaders = chain.exchange.raw.getHeaderNames();
    const adapter = adapterOf(chain.exchange, this.#app);
    adapter.response.isOfWholeApp = true;
    adapter.errors.beginWholeApp(outerHeaders);
    // The app may have a route for this method that finds nothing. To its clients, that was a 404.
    chain.exchange.allowed = undefined;
    return adapter;
  }
}

/** One call of Koa code. When its promise settles, the chain ends with what it has left on the context. */
export class KoaCall {
  readonly #chain: Chain;
  readonly #adapter: KoaAdapter;
  readonly #pause: Pause;
  /** Whether the Koa code has called `next`, and the later links have not finished. */
  #isRestRunning = false;
  /** What the later links threw, and the `Error` that `next` rejected with for it. */
  #failureOfRest: { thrown: unknown; error: Error } | undefined;

  constructor(chain: Chain, adapter: KoaAdapter) {
    this.#chain = chain;
    this.#adapter = adapter;
    this.#pause = chain.pause();
  }

  start(code: () => unknown): void {
    let result: unknown;
    try {
      result = code();
    } catch (error) {
      this.#fail(error);
      return;
    }
    // Middleware that did not await `next` gets what is ready by the end of this turn: a held response takes a tick.
    const returned = (): unknown => (this.#isRestRunning ? setImmediate(() => this.#finish()) : this.#finish());
    this.#pause.waitFor(result, returned, (error) => this.#fail(error));
  }

  /** Koa's `next`. */
  runRest(): Promise<void> {
    if (!this.#pause.isCurrent) return Promise.resolve();
    const chain = this.#chain;
    const { exchange } = chain;
    const { response } = this.#adapter;
    if (response.hasBody) response.giveTo(chain);
    else exchange.res = undefined;
    response.restoreStatus();
    // The middleware refused the request and still called next(). Koa would run the remaining
    // middleware, so later Koa links run, but native and Express links do not.
    const hasRefused = this.#adapter.ctx.res.writableEnded || (exchange.res && exchange.res.status >= 300);
    chain.allowOnly(hasRefused ? IS_STEP_OF.koa : undefined);
    this.#adapter.leave(exchange);

    this.#isRestRunning = true;
    const rest = new Promise<void>((resolve, reject) => {
      chain.runRest((error) => {
        this.#isRestRunning = false;
        try {
          this.#adapter.enter(exchange);
          if (error) throw error;
          resolve();
        } catch (thrown) {
          this.#failureOfRest = { thrown, error: asError(thrown) };
          reject(this.#failureOfRest.error);
        }
      });
    });
    // Middleware that does not wait for a rejection must not bring the process down.
    return this.#failureOfRest || this.#isRestRunning ? handled(rest) : rest;
  }

  #finish(): void {
    if (!this.#pause.isCurrent) return;
    const { response } = this.#adapter;
    try {
      if (this.#isRestRunning) response.presetNotFound();
      response.giveTo(this.#chain);
      this.#adapter.leave(this.#chain.exchange);
      this.#chain.end();
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(thrown: unknown): void {
    const adapter = this.#adapter;
    const isFromRest = this.#failureOfRest !== undefined && thrown === this.#failureOfRest.error;
    const error = isFromRest ? this.#failureOfRest?.thrown : thrown;
    adapter.errors.noteThrown(error, !isFromRest);
    if (this.#pause.isCurrent) {
      adapter.response.restoreStatus();
      adapter.leave(this.#chain.exchange);
    }
    this.#pause.fail(error);
  }
}
