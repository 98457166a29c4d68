// All that reads a Koa app's middleware and the routers of @koa/router. Few of these fields are documented.
import { type Handler, type OldLayer, under } from "./layer.js";

interface KoaApp {
  readonly context: object;
  readonly middleware: readonly Middleware[];
}

/** `router.routes()` has its router, and the middleware that runs a `param` callback has that one's name. */
type Middleware = Handler & { readonly router?: Router; readonly param?: string };

interface Router {
  readonly stack: readonly Layer[];
}

interface Layer {
  readonly path: unknown;
  /** Empty for middleware. */
  readonly methods: readonly string[];
  readonly stack: readonly Middleware[];
  match(path: string): boolean;
}

/** What the router, and koa-mount, leave on the context. */
interface RoutedContext {
  /** The path of the last layer that ran. */
  readonly _matchedRoute?: unknown;
  /** The layers that matched the path. */
  readonly matched?: readonly Layer[];
  readonly mountPath?: string;
}

export function isKoaApp(value: unknown): value is KoaApp {
  return typeof value === "object" && value !== null && "createContext" in value && "middleware" in value;
}

export function isKoaRouter(value: unknown): value is Router {
  return typeof value === "object" && value !== null && "routes" in value && "stack" in value;
}

export function hasOwnErrorPage({ context }: KoaApp): boolean {
  return Object.hasOwn(context, "onerror");
}

/** With `mayBeEmpty`, an app that has no router in sight gives only its middleware, where otherwise that throws. */
export function readKoa(legacy: object, mayBeEmpty = false): OldLayer[] {
  if (isKoaRouter(legacy)) return readRouter(legacy, []);
  const { middleware } = legacy as KoaApp;
  if (!mayBeEmpty && !middleware.some(({ router }) => router)) {
    throw new Error(
      "The legacy option found no @koa/router among this Koa app's middleware. If koa-mount or koa-compose " +
        "hides the router, give that as legacy instead.",
    );
  }
  return middleware
    .filter((handler) => !isAllowedMethods(handler))
    .flatMap((handler) =>
      handler.router
        ? readRouter(handler.router, [legacy, handler])
        : [
            {
              methods: undefined,
              patterns: () => [""],
              handlers: [handler],
              params: [],
              owners: [legacy],
              // koa-mount and koa-compose keep what they are given in a closure.
              mayHideRoutes: /\.mountPath\b|dispatch\(0\)/.test(String(handler)),
              match: (path) => path,
            },
          ],
    );
}

/** What `router.allowedMethods()` gives is a part of the router, and guards nothing. In newer versions it has no name. */
function isAllowedMethods(handler: Handler): boolean {
  return handler.name === "allowedMethods" || /\.matched\b.*\bimplementedMethods\b/s.test(String(handler));
}

/** The result for a request that matched just this route of one method, under no prefix. Most are such. */
const TAKEN = new WeakMap<Layer, readonly string[]>();

/**
 * The names of the routes that a request went through, in order. `prefix` is the pattern of the ratpack
 * prefixes that the Koa app is under, and `base` what they took off `path`.
 */
export function routesTaken(
  ctx: object,
  method: string,
  path: () => string,
  { base, basePattern }: Prefix,
): readonly string[] {
  const { _matchedRoute: last, matched = [], mountPath } = ctx as RoutedContext;
  if (last === undefined) return [];
  const sole = matched.length === 1 && !mountPath && !basePattern ? matched[0] : undefined;
  const known = sole && TAKEN.get(sole);
  if (known) return known;

  const routes = matched.length === 1 ? matched : matched.filter(({ methods }) => methods.includes(method));
  // The last layer that ran may be middleware that was registered after the route.
  const at = routes.findIndex((layer) => layer.path === last);
  const taken = at < 0 ? routes : routes.slice(0, at + 1);
  // koa-mount leaves its prefix on the context even when the request has gone on past it.
  const mount = mountPath?.startsWith(base) ? mountPath.slice(base.length) : mountPath;
  const isMounted = mount && path().startsWith(base + mount) && !taken.at(-1)?.match(path().slice(base.length));
  const prefix = isMounted ? basePattern + mount : basePattern;
  const names = taken.map((layer) => {
    const methods = methodsOf(layer);
    return `${methods.includes(method) ? method : methods[0]} ${under(prefix, String(layer.path))}`;
  });
  if (sole && methodsOf(sole).length === 1) TAKEN.set(sole, names);
  return names;
}

interface Prefix {
  readonly base: string;
  readonly basePattern: string;
}

/** The router adds HEAD to GET, and its `all` registers every method by name. */
function methodsOf({ methods }: Layer): readonly string[] {
  const named = methods.filter((method) => method !== "HEAD" || !methods.includes("GET"));
  return named.length > 5 ? ["ALL"] : named;
}

function readRouter(router: Router, outer: readonly object[]): OldLayer[] {
  const isLayer = (layer: Layer): boolean =>
    Array.isArray(layer?.methods) && Array.isArray(layer.stack) && typeof layer.match === "function";
  if (!Array.isArray(router.stack) || !router.stack.every(isLayer)) {
    throw new Error("The legacy option cannot be used with this Koa router. It reads only those of @koa/router.");
  }
  const hasRouteFor = (path: string): boolean => router.stack.some((one) => one.methods.length > 0 && one.match(path));
  return router.stack.map((layer: Layer) => {
    const isRoute = layer.methods.length > 0;
    return {
      methods: isRoute ? methodsOf(layer) : undefined,
      patterns: () => [String(layer.path)],
      handlers: layer.stack.filter(({ param }) => param === undefined),
      params: layer.stack.flatMap(({ param }) => param ?? []),
      owners: [...outer, router],
      // A router runs its middleware only for a request that one of its routes matches.
      match: (path) => (layer.match(path) && (isRoute || hasRouteFor(path)) ? path : undefined),
    };
  });
}
