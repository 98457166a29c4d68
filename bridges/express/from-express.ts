import type { Application, RequestHandler } from "express";
import type { Context, Linked, Pass } from "../../lib/index.js";
import { type Exchange, type Guest, linkOf, type Params } from "../../lib/seam.js";
import { handlersOf, Middleware, type Next } from "../shared/middleware.js";
import { hostOf } from "../shared/mount.js";
import { sharedBody } from "../shared/one-body.js";
import { adopt, defaultApp, type ExpressApp, isExpressApp, loadExpress } from "./apps.js";
import { sideOf } from "./side.js";

interface Options {
  /** The Express app whose settings, views, extensions and version the middleware gets. */
  app?: Application;
}

/** A handler that has types of its own for its arguments, an error handler, or an array of any of them. */
type AnyHandler = ((...args: never[]) => unknown) | readonly AnyHandler[];

/**
 * Makes a link of Express middleware, an error handler, a router, a whole app, or an array of them.
 * `Adds` is what it leaves in `res.locals`, which is the state.
 * @example
 * app.use(fromExpress([helmet(), express.json()])).use("/legacy", fromExpress(oldRouter));
 */
export function fromExpress<Adds extends object = object>(
  middleware: RequestHandler | readonly RequestHandler[],
  options?: Options,
): Linked<Context, Pass<Adds>>;
export function fromExpress<Adds extends object = object>(
  middleware: AnyHandler,
  options?: Options,
): Linked<Context, Pass<Adds>>;
export function fromExpress(middleware: unknown, { app }: Options = {}): Linked<Context, unknown> {
  if (app !== undefined && !isExpressApp(app))
    throw new TypeError("The app option of fromExpress() must be what express() gives");
  const handlers = handlersOf(middleware, "fromExpress");
  if (!app && !handlers.every(isExpressApp)) loadExpress();
  return linkOf(
    handlers.map((handler) =>
      isExpressApp(handler) ? new WholeApp(handler, app) : new ExpressMiddleware(handler, app),
    ),
  );
}

class ExpressMiddleware extends Middleware {
  override readonly guest: Guest = {
    bodySource: sharedBody,
    prototypes: (settings) => this.#app ?? defaultApp(settings),
  };
  readonly #app: ExpressApp | undefined;

  constructor(handler: CallableFunction, app: ExpressApp | undefined) {
    super(handler);
    this.#app = app;
  }

  protected override prepare(exchange: Exchange, next: Next): void {
    const side = sideOf(exchange);
    side.dress(this.#app);
    side.req.next = next; // Where res.render and res.sendFile send their errors.
  }

  protected override conclude(exchange: Exchange): void {
    // A sanitiser may put other params in place of the route's.
    const { params } = exchange.req.raw as { params?: Params };
    if (params && params !== exchange.params) exchange.params = exchange.scope.params = params;
  }
}

class WholeApp extends ExpressMiddleware {
  readonly #app: ExpressApp;
  readonly #parent: ExpressApp | undefined;

  constructor(app: ExpressApp, parent: ExpressApp | undefined) {
    super(app, app);
    this.#app = app;
    this.#parent = parent;
  }

  protected override prepare(exchange: Exchange, next: Next): void {
    const parent = this.#parent ?? (hostOf(exchange)?.expressApp as ExpressApp | undefined);
    if (parent) adopt(this.#app, parent);
    const side = sideOf(exchange);
    side.outerApp = side.app;
    super.prepare(exchange, next);
  }

  /** The middleware before it may still act, from a hook or a timer, and expects its own app. */
  protected override conclude(exchange: Exchange): void {
    const side = sideOf(exchange);
    if (side.outerApp) side.wear(side.outerApp);
  }
}
