import type Koa from "koa";
import { loadPeer } from "../shared/peer.js";

/** `ctxStorage` is the store of the `asyncLocalStorage` option. Only Koa 3 has `compose`. */
export type KoaApp = Koa & { compose?: typeof inOrder };
export type KoaMiddleware = (ctx: Koa.Context, next: () => Promise<unknown>) => unknown;

let standard: KoaApp | undefined;

/** The app of middleware that names none and has no Koa host. */
export function defaultApp(): KoaApp {
  standard ??= new (loadPeer<typeof Koa>("koa", "2 or 3", () => require("koa")))();
  return standard;
}

export function isDefaultApp(app: KoaApp): boolean {
  return app === standard;
}

export function isKoaApp(value: unknown): value is KoaApp {
  return typeof value === "object" && value !== null && "createContext" in value && "middleware" in value;
}

/** One middleware of many, each of which encloses the rest. */
export function inOrder(stack: readonly KoaMiddleware[]): KoaMiddleware {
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
