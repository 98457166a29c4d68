// The Koa contexts of a request. They stay on Node's request, so that apps mounted side by side share them.
import type { IncomingMessage, ServerResponse } from "node:http";

const CONTEXTS = Symbol("ratpack.koaContexts");

/** As much of Koa's `ctx` as code outside the Koa bridge needs. */
export interface KoaContext {
  readonly app: {
    readonly middleware: readonly object[];
    createContext(req: IncomingMessage, res: ServerResponse): KoaContext;
  };
  readonly query?: unknown;
  readonly request: object;
  readonly response: object;
}

type Request = IncomingMessage & { [CONTEXTS]?: KoaContext[] };

const NONE: readonly KoaContext[] = [];

/** The one that was used last is first. */
export function koaContextsOf(raw: Request): readonly KoaContext[] {
  return raw[CONTEXTS] ?? NONE;
}

/** Notes a context that no link has used yet. */
export function addKoaContext(raw: Request, ctx: KoaContext): void {
  raw[CONTEXTS] = [...koaContextsOf(raw), ctx];
}

export function useKoaContext(raw: Request, ctx: KoaContext): void {
  const contexts = raw[CONTEXTS];
  if (!contexts) raw[CONTEXTS] = [ctx];
  else if (contexts[0] !== ctx) raw[CONTEXTS] = [ctx, ...contexts.filter((other) => other !== ctx)];
}
