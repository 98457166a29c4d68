// A request's Koa contexts, and the apps that its links have named with `{ app }`. Both are kept on Node's request, so
// that apps mounted side by side share them.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Framework } from "../frameworks.js";

const CONTEXTS = Symbol("ratpack.koaContexts");
const NAMED = Symbol("ratpack.namedApps");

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

type Request = IncomingMessage & {
  [CONTEXTS]?: KoaContext[];
  [NAMED]?: Partial<Record<Framework, object>> | undefined;
};

const NONE: readonly KoaContext[] = [];

/** The most recently used context comes first. */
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

/** Later middleware with no `app` option gets the last app named, unless there is a home app of its framework. */
export function noteNamedApp(req: Request, framework: Framework, app: object): void {
  if (req[NAMED]?.[framework] !== app) req[NAMED] = { ...req[NAMED], [framework]: app };
}

export function lastNamedApp(req: Request, framework: Framework): object | undefined {
  return req[NAMED]?.[framework];
}

export function copyNamedApps(from: Request, to: Request): void {
  to[NAMED] = from[NAMED];
}
