import type Koa from "koa";
import type { Context, Linked, Pass } from "../../lib/index.js";
import { asError, type Guest, ignore, linkOf, type Step, type Walk } from "../../lib/seam.js";
import { offerBody, sharedBody } from "../shared/one-body.js";
import { defaultApp, isKoaApp, type KoaApp } from "./apps.js";
import { inOrder, type KoaMiddleware, onlyOnce } from "./in-order.js";
import { type KoaSide, sideOf } from "./side.js";

/** A Koa app, whatever its types for state and context. */
type AnyApp = { readonly middleware: readonly unknown[]; createContext(...args: never[]): unknown };
/** Middleware that has types of its own for its context. */
type AnyMiddleware = (ctx: never, next: Koa.Next) => unknown;

interface Options {
  /** The Koa app whose keys, context extensions and version the middleware gets. */
  app?: AnyApp;
}

export const DIALECT = "koa";

/**
 * Makes a link of Koa middleware, a whole Koa app, or an array of middleware.
 * `Adds` is what it leaves in `ctx.state`, which is the state.
 * @example
 * app.use(fromKoa(cors())).use(fromKoa<{ user: User }>(jwt({ secret })));
 */
export function fromKoa<Adds extends object = object>(
  middleware: Koa.Middleware | readonly Koa.Middleware[],
  options?: Options,
): Linked<Context, Pass<Adds>>;
export function fromKoa<Adds extends object = object>(
  middleware: AnyMiddleware | AnyApp | readonly AnyMiddleware[],
  options?: Options,
): Linked<Context, Pass<Adds>>;
export function fromKoa(middleware: unknown, { app }: Options = {}): Linked<Context, unknown> {
  if (app !== undefined && !isKoaApp(app))
    throw new TypeError("The app option of fromKoa() must be what new Koa() gives");
  if (isKoaApp(middleware)) {
    return linkOf([new KoaStep((middleware.compose ?? inOrder)(middleware.middleware as KoaMiddleware[]), middleware)]);
  }
  const stack = [middleware].flat(Number.POSITIVE_INFINITY).map(checked);
  if (!app) defaultApp();
  return linkOf([new KoaStep(stack.length === 1 ? (stack[0] as KoaMiddleware) : inOrder(stack), app)]);
}

class KoaStep implements Step {
  readonly dialect = DIALECT;
  readonly guest: Guest = { bodySource: sharedBody };
  readonly #middleware: KoaMiddleware;
  readonly #app: KoaApp | undefined;

  constructor(middleware: KoaMiddleware, app: KoaApp | undefined) {
    this.#middleware = middleware;
    this.#app = app;
  }

  run(walk: Walk): false {
    const { exchange } = walk;
    const side = sideOf(exchange, this.#app);
    const { ctx } = side;
    const ticket = walk.pause();
    const next = onlyOnce(() => (walk.awaits(ticket) ? runRest(walk, side) : Promise.resolve()));
    const storage = ctx.app.ctxStorage;
    side.shareParams(exchange);
    side.enter(exchange);
    const call = (): unknown => {
      offerBody(exchange);
      return this.#middleware.call(undefined, ctx, next);
    };
    return waitForKoa(walk, ticket, side, storage && storage.getStore() !== ctx ? () => storage.run(ctx, call) : call);
  }
}

/** Calls Koa code, and ends the walk with what it leaves on the context. */
export function waitForKoa(walk: Walk, ticket: number, side: KoaSide, call: () => unknown): false {
  const { exchange } = walk;
  const failed = (error: unknown): void => {
    side.failure = error;
    if (walk.awaits(ticket)) {
      side.leave(exchange);
      side.answer.unset();
    }
    walk.reject(ticket, error);
  };
  const finished = (): void => {
    if (!walk.awaits(ticket)) return;
    try {
      if (walk.inner) side.answer.preset();
      side.leave(exchange);
      exchange.res = side.answer.take(exchange);
      walk.end();
    } catch (error) {
      failed(error);
    }
  };
  try {
    // If it did not wait for `next`, it gets what has come by the end of this turn: a held answer takes a tick.
    Promise.resolve(call()).then(() => (walk.inner ? setImmediate(finished) : finished()), failed);
  } catch (error) {
    failed(error);
  }
  return false;
}

/** Koa's `next`. */
function runRest(walk: Walk, side: KoaSide): Promise<void> {
  const { exchange } = walk;
  const { body } = side.ctx.response;
  side.leave(exchange);
  exchange.res = body === undefined || body === null ? undefined : side.answer.take(exchange);
  side.answer.unset();
  // It refused, yet calls next. Its own kind goes on, as it would in Koa, and no other.
  walk.only = side.ctx.res.writableEnded || (exchange.res && exchange.res.status >= 300) ? DIALECT : undefined;

  let hasFailed = false;
  const rest: Promise<void> = new Promise((resolve, reject) => {
    walk.enclose((error) => {
      try {
        side.enter(exchange);
        if (error) throw error;
        resolve();
      } catch (thrown) {
        hasFailed = true;
        reject(asError(thrown));
      }
    });
  });
  if (hasFailed || walk.inner) rest.catch(ignore); // Middleware that does not wait must not bring the process down.
  return rest;
}

function checked(middleware: unknown): KoaMiddleware {
  if (typeof middleware !== "function") {
    const hint =
      typeof middleware === "object" && middleware && "routes" in middleware ? " Give it router.routes()." : "";
    throw new TypeError(
      `fromKoa() takes (ctx, next) functions or a Koa app, not a value of type ${typeof middleware}.${hint}`,
    );
  }
  if (middleware.length > 2) {
    throw new TypeError(
      `fromKoa() was given a function of ${middleware.length} arguments. Express middleware needs fromExpress().`,
    );
  }
  if (Object.prototype.toString.call(middleware) === "[object GeneratorFunction]") {
    throw new TypeError("fromKoa() was given a generator, which is Koa 1 middleware. Wrap it with koa-convert first.");
  }
  return middleware as KoaMiddleware;
}
