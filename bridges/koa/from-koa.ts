import type Koa from "koa";
import { makeLink } from "../../lib/bridge.js";
import type { Context, Linked, Pass } from "../../lib/index.js";
import { fromParamCallback, hasParam } from "../shared/param-callbacks.js";
import { adapterFor } from "./adapter.js";
import { defaultApp, isKoaApp, type KoaMiddleware } from "./apps.js";
import { KoaStep, WholeAppStep } from "./steps.js";

/** A Koa app, whatever its types for state and context. */
type AnyApp = { readonly middleware: readonly unknown[]; createContext(...args: never[]): unknown };
/** Middleware that has types of its own for its context. */
type AnyMiddleware = (ctx: never, next: Koa.Next) => unknown;

interface Options {
  /** The Koa app whose keys, context extensions and version the middleware gets. The home app by default. */
  app?: AnyApp;
}

/**
 * Makes a link of Koa middleware, a whole Koa app, or an array of middleware.
 * `Adds` is what the middleware adds to `ctx.state`, which native links share.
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
export function fromKoa<Adds extends object = object>(
  callback: (value: string, ctx: never, next: Koa.Next) => unknown,
  options: Options & {
    /** Makes a link of a callback that was given to `router.param` with this name. */ param: string;
  },
): Linked<Context, Pass<Adds>>;
export function fromKoa(
  middleware: unknown,
  { app, param }: Options & { param?: string } = {},
): Linked<Context, unknown> {
  if (app !== undefined && !isKoaApp(app))
    throw new TypeError("The app option of fromKoa() must be what new Koa() gives");
  if (isKoaApp(middleware)) return makeLink([new WholeAppStep(middleware)]);
  const given = param === undefined ? middleware : fromParamCallback("fromKoa", middleware, param, callWithParam);
  const stack = [given].flat(Number.POSITIVE_INFINITY).map(checked);
  if (!app) defaultApp();
  return makeLink([new KoaStep(stack, app)]);
}

function callWithParam(callback: (...args: unknown[]) => unknown, name: string): KoaMiddleware {
  return (ctx, next) =>
    hasParam(name, ctx.params, adapterFor(ctx).route) ? callback(ctx.params[name], ctx, next) : next();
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
      `fromKoa() was given a function of ${middleware.length} arguments. Express middleware needs fromExpress(), and a param callback { param: name }.`,
    );
  }
  if (Object.prototype.toString.call(middleware) === "[object GeneratorFunction]") {
    throw new TypeError("fromKoa() was given a generator, which is Koa 1 middleware. Wrap it with koa-convert first.");
  }
  return middleware as KoaMiddleware;
}
