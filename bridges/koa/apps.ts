// Finds the Koa app that bridged middleware runs in, composes middleware, and makes a server for a Koa app.

import type { RequestListener, Server } from "node:http";
import type Koa from "koa";
import { type CreateServerOptions, createHostServer } from "../shared/create-server.js";
import { isKoaApp as isAnyKoaApp, missingPeer } from "../shared/frameworks.js";

/** Only Koa 3 has `compose`. */
export type KoaApp = Koa & { compose?: typeof composeKoa };

let standard: KoaApp | undefined;

export type KoaMiddleware = (ctx: Koa.Context, next: () => Promise<unknown>) => unknown;

/** The app for middleware with no `app` option, when the home app is not a Koa app. */
export function defaultApp(): KoaApp {
  standard ??= new (loadKoa())();
  return standard;
}

function loadKoa(): typeof Koa {
  try {
    return require("koa");
  } catch (error) {
    throw missingPeer(error, "koa", "koa", "2 or 3");
  }
}

export function isDefaultApp(app: KoaApp): boolean {
  return app === standard;
}

export const isKoaApp = isAnyKoaApp<KoaApp>;

export function isKoa2(app: KoaApp): boolean {
  return app.compose === undefined;
}

/** Composes a stack into one middleware, as koa-compose does. */
export function composeKoa(stack: readonly KoaMiddleware[]): KoaMiddleware {
  return (ctx, last) => {
    const run = (at: number): Promise<unknown> => {
      const middleware = stack[at];
      if (!middleware) return last();
      try {
        return Promise.resolve(
          middleware(
            ctx,
            onlyOnce(() => run(at + 1)),
          ),
        );
      } catch (error) {
        return Promise.reject(error);
      }
    };
    return run(0);
  };
}

export function onlyOnce(next: () => Promise<unknown>): () => Promise<unknown> {
  let hasRun = false;
  return () => {
    if (hasRun) return Promise.reject(new Error("next() called multiple times"));
    hasRun = true;
    return next();
  };
}

/**
 * Replaces `http.createServer(app.callback())`, and takes the app or that callback. Returns Node's own server, not yet
 * listening. Every response is the same as with `app.listen`.
 * @example
 * createServer(legacy).listen(3000);
 */
export function createServer(
  app: { callback(): RequestListener } | RequestListener,
  options: CreateServerOptions = {},
): Server {
  const listener = typeof app === "function" ? app : app?.callback?.();
  if (typeof listener !== "function") throw new TypeError("createServer() takes what new Koa() gives");
  return createHostServer(listener, options);
}
