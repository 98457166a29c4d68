// Reads a Koa app's middleware and the routers of @koa/router. Few of these fields are documented.

import { isDeepStrictEqual } from "node:util";
import { joinPaths, pathOf } from "../../../lib/http/url.js";
import { isKoaApp as isAnyKoaApp } from "../../shared/frameworks.js";
import { joinName } from "../stages.js";
import { type Handler, type OldLayer, type Reading, watchList } from "./layer.js";
import { UNKNOWN } from "./patterns.js";

interface KoaApp {
  readonly context: object;
  readonly middleware: readonly Middleware[];
}

/** `router.routes()` has its router, and the middleware that runs a `param` callback has the param's name. */
type Middleware = Handler & { readonly router?: Router; readonly param?: string; readonly _originalFn?: object };

interface Router {
  readonly stack: readonly Layer[];
  allowedMethods?(): Handler;
}

interface Layer {
  readonly path: unknown;
  /** Empty for middleware. */
  readonly methods: readonly string[];
  readonly stack: readonly Middleware[];
  match(path: string): boolean;
  captures(path: string): readonly string[];
}

/** What the router, and koa-mount, leave on the context. */
interface RoutedContext {
  /** The path of the last layer that ran, or in version 7, of the last that matched. */
  readonly _matchedRoute?: unknown;
  /** The layers that matched the path. */
  readonly matched?: readonly Layer[];
  readonly mountPath?: string;
  /** From version 8, the path of the last layer that ran. Before that, only its captures tell which it was. */
  readonly routerPath?: unknown;
  readonly captures?: readonly string[];
}

/** A route with more methods than this is taken for one of `router.all()`. */
const MAX_NAMED_METHODS = 5;

export const isKoaApp = isAnyKoaApp<KoaApp>;

export function isKoaRouter(value: unknown): value is Router {
  return typeof value === "object" && value !== null && "routes" in value && "stack" in value;
}

export function hasOwnErrorPage({ context }: KoaApp): boolean {
  return Object.hasOwn(context, "onerror");
}

/** Takes an app or a router. */
export function readKoa(root: object): Reading {
  if (isKoaRouter(root)) return { layers: readRouter(root, []), changes: [watchList(() => root.stack)] };
  const app = root as KoaApp;
  const routers = app.middleware.flatMap(({ router }) => router ?? []);
  // The `allowedMethods()` middleware belongs to the router and guards nothing. It is recognized by its source text.
  const ofRouters = new Set(routers.map((router) => String(router.allowedMethods?.())));
  const layers = app.middleware.flatMap((handler) => {
    if (handler.router) return readRouter(handler.router, [app, handler]);
    return ofRouters.has(String(handler)) ? [] : [layerForAllPaths("middleware", [handler], [app])];
  });
  // If no router is visible, the routes are inside some function.
  if (routers.length === 0) layers.push(layerForAllPaths("unknown", [], [app]));
  return {
    layers,
    changes: [watchList(() => app.middleware), ...routers.map((router) => watchList(() => router.stack))],
  };
}

/**
 * The name of the last route that a request went through, with any prefix that koa-mount has it under. `base` is what
 * ratpack's prefixes took off the start of `url`.
 */
export function lastKoaRoute(ctx: object, method: string, url: string, base: string): string | undefined {
  const { mountPath } = ctx as RoutedContext;
  const route = lastRouteRun(ctx, method, pathOf(url).slice(base.length));
  if (!route) return undefined;
  const pattern = String(route.path);
  const mount = mountPath && mountOf(route, mountPath, pathOf(url), base);
  return joinName(registeredMethod(route, method), mount ? joinPaths(mount, pattern) : pattern);
}

/** The last layer that ran may be middleware that was registered after the route. */
export function lastRouteRun(ctx: object, method: string, path: string): Layer | undefined {
  const { _matchedRoute: last, matched = [], routerPath, captures, mountPath = "" } = ctx as RoutedContext;
  const routes = last === undefined ? [] : matched.filter(({ methods }) => methods.includes(method));
  const paths = [path, path.slice(mountPath.length)];
  const hasRunLast = (route: Layer): boolean =>
    routerPath === undefined
      ? paths.some((one) => route.match(one) && isDeepStrictEqual(route.captures(one), captures))
      : route.path === last;
  return (routes.length > 1 && routes.find(hasRunLast)) || routes.at(-1);
}

/** koa-mount leaves its prefix on the context even when the request has gone on past it. */
function mountOf(route: Layer, mountPath: string, path: string, base: string): string {
  const mount = mountPath.startsWith(base) ? mountPath.slice(base.length) : mountPath;
  return path.startsWith(base + mount) && !route.match(path.slice(base.length)) ? mount : "";
}

function registeredMethod(route: Layer, method: string): string {
  if (method !== "HEAD" && route.methods.length <= MAX_NAMED_METHODS) return method;
  const methods = listMethods(route);
  return methods.includes(method) ? method : String(methods[0]);
}

/** The router adds HEAD to GET, and its `all` registers every method by name. */
function listMethods({ methods }: Layer): readonly string[] {
  const named = methods.filter((method) => method !== "HEAD" || !methods.includes("GET"));
  return named.length > MAX_NAMED_METHODS ? ["ALL"] : named;
}

function layerForAllPaths(kind: "middleware" | "unknown", handlers: Handler[], owners: object[]): OldLayer {
  return { kind, patterns: [""], handlers, params: [], owners, match: (path) => path };
}

function readRouter(router: Router, outer: readonly object[]): OldLayer[] {
  const owners = [...outer, router];
  const isLayer = (layer: Layer): boolean =>
    Array.isArray(layer?.methods) && Array.isArray(layer.stack) && typeof layer.match === "function";
  if (!Array.isArray(router.stack) || !router.stack.every(isLayer)) return [layerForAllPaths("unknown", [], owners)];
  const hasRouteFor = (path: string): boolean => router.stack.some((one) => one.methods.length > 0 && one.match(path));
  return router.stack.flatMap((layer: Layer): OldLayer[] => {
    const common = {
      // Older versions end the path of middleware with a group for the rest.
      patterns: [typeof layer.path === "string" ? layer.path.replace(/\(\[\^\/\]\*\)$/, "") : `/${UNKNOWN}`],
      handlers: layer.stack.filter(({ param }) => param === undefined),
      params: layer.stack.flatMap(({ param: name, _originalFn: callback }) =>
        name === undefined ? [] : { name, callback },
      ),
      owners,
    };
    if (layer.methods.length === 0) {
      const match = (path: string): string | undefined => (layer.match(path) && hasRouteFor(path) ? path : undefined);
      return [{ ...common, kind: "middleware", isForOwnRoutes: true, match }];
    }
    const match = (path: string): string | undefined => (layer.match(path) ? path : undefined);
    return listMethods(layer).map((method) => ({
      ...common,
      kind: "route",
      method,
      label: String(layer.path),
      route: layer,
      match,
    }));
  });
}
