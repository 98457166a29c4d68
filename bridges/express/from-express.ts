import type { Application, RequestHandler, RequestParamHandler } from "express";
import { makeLink } from "../../lib/bridge.js";
import type { Context, Linked, Pass } from "../../lib/index.js";
import { checkHandlers } from "../shared/connect-step.js";
import { fromParamCallback, hasParam } from "../shared/param-callbacks.js";
import { isExpressApp, loadExpress } from "./apps.js";
import { ExpressStep, WholeAppStep } from "./steps.js";

interface Options {
  /** The Express app whose settings, views, extensions and version the middleware gets. The home app by default. */
  app?: Application;
  /** Makes a link of a callback that was given to `app.param` with this name. */
  param?: string;
}

/** A handler that has types of its own for its arguments, an error handler, or an array of any of them. */
type AnyHandler = ((...args: never[]) => unknown) | readonly AnyHandler[];

/**
 * Makes a link of Express middleware, an error handler, a router, a whole app, or an array of them.
 * `Adds` is what the middleware adds to `res.locals`, which is `ctx.state`.
 * @example
 * app.use(fromExpress([helmet(), express.json()])).use("/legacy", fromExpress(oldRouter));
 */
export function fromExpress<Adds extends object = object>(
  middleware: RequestHandler | readonly RequestHandler[],
  options?: Options,
): Linked<Context, Pass<Adds>>;
export function fromExpress<Adds extends object = object>(
  callback: RequestParamHandler,
  options: Options & { param: string },
): Linked<Context, Pass<Adds>>;
export function fromExpress<Adds extends object = object>(
  middleware: AnyHandler,
  options?: Options,
): Linked<Context, Pass<Adds>>;
export function fromExpress(middleware: unknown, { app, param }: Options = {}): Linked<Context, unknown> {
  if (app !== undefined && !isExpressApp(app))
    throw new TypeError("The app option of fromExpress() must be what express() gives");
  const handlers = checkHandlers(
    param === undefined ? middleware : fromParamCallback("fromExpress", middleware, param, callWithParam),
    "fromExpress",
  );
  if (!app && !handlers.every(isExpressApp)) loadExpress();
  return makeLink(
    handlers.map((handler) => (isExpressApp(handler) ? new WholeAppStep(handler, app) : new ExpressStep(handler, app))),
  );
}

function callWithParam(callback: (...args: unknown[]) => unknown, name: string): RequestHandler {
  return (req, res, next) =>
    hasParam(name, req.params, req.route?.path) ? callback(req, res, next, req.params[name], name) : next();
}
