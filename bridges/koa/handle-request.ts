// A framework that is built on Koa puts its own work around the middleware by overriding `handleRequest`, which ends by
// writing the response. So such an app writes for itself, as an Express app does, and into a hold if a link outside
// waits. Only its errors are taken from it, at `ctx.onerror`, so that later links can deal with them.
import type Koa from "koa";
import type { Chain } from "../../lib/bridge.js";
import { ignore } from "../../lib/functions.js";
import { onClosed } from "../../lib/http/connection/closing.js";
import { wrapMethod } from "../../lib/patches.js";
import { holdResponse } from "../shared/hold/chain-hold.js";

/** Koa's types leave this method out. */
interface Framework {
  handleRequest(ctx: Koa.Context, middleware: (ctx: Koa.Context) => Promise<unknown>): unknown;
}

/** Whether a class, or the app itself, has overridden Koa's method. */
export function overrides(app: object, name: "handleRequest" | "callback"): boolean {
  let definitions = 0;
  for (let level = app; level; level = Object.getPrototypeOf(level)) if (Object.hasOwn(level, name)) definitions++;
  return definitions > 1 || Reflect.get(app, name)?.name !== name;
}

/** Runs a whole app's middleware inside its `handleRequest`. Settles when the response is over, or with an error that has no page yet. */
export function throughHandleRequest(chain: Chain, ctx: Koa.Context, middleware: () => unknown): Promise<void> {
  const { raw } = chain.exchange;
  const status = raw.statusCode;
  return new Promise((resolve, reject) => {
    let stopCatching = ignore;
    const catchError = ([error]: unknown[], onerror: (error: unknown) => unknown): unknown => {
      if (!error || raw.headersSent) return onerror(error);
      stopCatching();
      reject(error);
      // Koa waits for this, so the framework's code after it sees the status of the error page.
      return new Promise<void>((closed) => onClosed(raw, closed));
    };
    const run = async (): Promise<void> => {
      if (raw.statusCode === 404) raw.statusCode = status; // Koa starts from 404, but an earlier link may have responded.
      try {
        await middleware();
      } finally {
        stopCatching = wrapMethod(ctx, "onerror", catchError);
        holdResponse(chain)?.middlewareReturned();
      }
    };
    onClosed(raw, () => {
      ctx.respond = false;
      resolve();
    });
    Promise.resolve((ctx.app as unknown as Framework).handleRequest(ctx, run)).catch(reject);
  });
}
