import type { IncomingMessage, ServerResponse } from "node:http";
import { makeLink } from "../../lib/bridge.js";
import type { Context, Linked, Pass } from "../../lib/index.js";
import { ConnectStep, checkHandlers } from "../shared/connect-step.js";

type Next = (error?: unknown) => void;
type Handler = (req: IncomingMessage, res: ServerResponse, next: Next) => unknown;
/** A handler that has types of its own for its arguments, or an error handler. */
type AnyHandler = (...args: never[]) => unknown;

/**
 * Makes a link of bare `(req, res, next)` middleware, which gets Node's own objects. It needs no Express.
 * `Adds` is what the middleware adds to `res.locals`, which is `ctx.state`.
 * @example
 * app.use(fromConnect(cors()));
 */
export function fromConnect<Adds extends object = object>(middleware: Handler): Linked<Context, Pass<Adds>>;
export function fromConnect<Adds extends object = object>(
  middleware: AnyHandler | readonly AnyHandler[],
): Linked<Context, Pass<Adds>>;
export function fromConnect(middleware: unknown): Linked<Context, unknown> {
  return makeLink(checkHandlers(middleware, "fromConnect").map((handler) => new ConnectStep(handler)));
}
