// A framework that is built on Koa puts its own work around the middleware by overriding `handleRequest`. That ends in
// Koa's own, which would write the response or the error page, where a link has to hand them to its chain. So once the
// middleware is done, the context catches Koa as it turns to write: it then reads `ctx.respond`, or calls `ctx.onerror`.
import type Koa from "koa";
import { onClosed } from "../../lib/connection/closing.js";
import { ignore } from "../../lib/functions/ignore.js";
import { patch } from "../../lib/tuning/patch.js";
import type { KoaApp } from "./apps.js";
import type { KoaMiddleware } from "./compose.js";

/** Koa's types leave this method out. */
interface Framework {
  handleRequest(ctx: Koa.Context, middleware: (ctx: Koa.Context) => Promise<unknown>): unknown;
}

/** The middleware of a whole app, inside the app's `handleRequest` if that is not simply Koa's. */
export function throughHandleRequest(app: KoaApp, middleware: KoaMiddleware): KoaMiddleware {
  return (ctx, next) => {
    if (!overridesHandleRequest(app)) return middleware(ctx, next);
    return new Promise<void>((resolve, reject) => {
      const { res } = ctx;
      const status = res.statusCode;
      let stopCatching = ignore;
      const run = (): Promise<unknown> => {
        if (res.statusCode === 404) res.statusCode = status; // Koa starts from 404, but an earlier link may have answered.
        return (async () => middleware(ctx, next))().finally(() => {
          stopCatching = catchWrite(ctx, resolve, reject);
        });
      };
      // This is the only way out if the framework has done the writing itself, or has kept the middleware from running.
      const settle = (end: () => void): void => {
        stopCatching();
        end();
      };
      const whenWritten = (): void => onClosed(res, () => settle(resolve));
      new Promise((go) => go((app as unknown as Framework).handleRequest(ctx, run))).then(whenWritten, (error) =>
        settle(() => reject(error)),
      );
    });
  };
}

function overridesHandleRequest(app: object): boolean {
  let definitions = 0;
  for (let level = app; level; level = Object.getPrototypeOf(level)) {
    if (Object.hasOwn(level, "handleRequest")) definitions++;
  }
  return definitions > 1;
}

/** Calls one of the two when Koa turns to write, and keeps it from doing so. Gives the function that ends the wait. */
function catchWrite(ctx: Koa.Context, responded: () => void, failed: (error: unknown) => void): () => void {
  let { respond } = ctx;
  const onerror = Object.getOwnPropertyDescriptor(ctx, "onerror");
  let isCatching = true;
  const stop = (): void => {
    if (!isCatching) return;
    isCatching = false;
    Object.defineProperty(ctx, "respond", { value: respond, writable: true, enumerable: true });
    if (onerror) Object.defineProperty(ctx, "onerror", onerror);
    else Reflect.deleteProperty(ctx, "onerror");
  };
  Object.defineProperty(ctx, "respond", {
    configurable: true,
    get() {
      stop();
      responded();
      return false;
    },
    set(value) {
      respond = value;
    },
  });
  patch(ctx, "onerror", (error) => {
    if (!error) return undefined;
    stop();
    failed(error);
    // Koa waits for this, so the framework's code after it sees the status of the error page.
    return new Promise<void>((resolve) => onClosed(ctx.res, resolve));
  });
  return stop;
}
