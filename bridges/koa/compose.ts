import type Koa from "koa";

export type KoaMiddleware = (ctx: Koa.Context, next: () => Promise<unknown>) => unknown;

/** One middleware of many, each of which encloses the rest. */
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
