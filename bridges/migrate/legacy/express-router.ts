// Reads an Express app's router. Express documents none of these fields, so each is declared here.

import { joinPaths } from "../../../lib/http/url.js";
import { isExpressApp as isAnyExpressApp } from "../../shared/frameworks.js";
import { type Handler, type OldLayer, type ParamCallback, type Reading, unwrapped, watchList } from "./layer.js";
import { UNKNOWN } from "./patterns.js";

interface ExpressApp {
  readonly request: object;
  readonly parent?: ExpressApp;
  /** Express 4 has `_router` once something is registered, and throws when `router` is read. */
  readonly _router?: Router;
  readonly router: Router;
  readonly lazyrouter?: unknown;
}

interface Router {
  readonly stack: readonly Layer[];
  readonly params?: Record<string, readonly object[]>;
}

interface Layer {
  readonly handle: Handler;
  /** The function's name when it was registered. */
  readonly name: string;
  readonly route?: Route;
  /**
   * Returns the match, or else a boolean, with the match left in `path` and `params`. Throws on a bad percent-escape.
   */
  match(path: string): boolean | Match;
  readonly path?: string;
  readonly params?: Match["params"];
  /** The prefix as it was written, from Express 5.3. Earlier versions of 5 keep only whether there is one. */
  readonly rawPath?: unknown;
  readonly slash?: boolean;
  readonly matchers?: readonly { readonly name: string }[];
  /** Express 4's forms of the prefix. */
  readonly regexp?: RegExp & { fast_slash?: boolean };
  readonly keys?: readonly { name: string | number }[];
}

interface Match {
  readonly path: string;
  readonly params: Record<string, unknown>;
}

interface Route {
  readonly path: unknown;
  readonly methods: Record<string, boolean>;
  readonly stack: readonly { readonly method?: string; readonly handle: Handler }[];
}

/** What Express 4 puts at the start of every app. */
const BUILT_IN = ["query", "expressInit"];

/** Express 5.0 to 5.2 keep no prefix as text. One without params is known once a path has matched it. */
const LEARNED = new WeakMap<Layer, string>();

export const isExpressApp = isAnyExpressApp<ExpressApp>;

/** Where a layer is: its router, and the layers that lead to it, of which it is the last. */
interface Place {
  readonly router: Router;
  readonly owners: readonly object[];
  readonly path: readonly Layer[];
}

/** The app that has this one mounted in it, at any depth, or else itself. */
export function outermostApp(app: object): object {
  const { parent } = app as ExpressApp;
  return isExpressApp(parent) ? outermostApp(parent) : app;
}

export function isExpressRouter(value: unknown): boolean {
  return typeof value === "function" && "handle" in value && "stack" in value;
}

/** Takes an app or a router. */
export function readExpress(root: object): Reading {
  const layers: OldLayer[] = [];
  const changes: (() => boolean)[] = [];
  const visit = (owner: object, prefixes: readonly Layer[], outer: readonly object[]): void => {
    if (outer.includes(owner)) return;
    const findRouter = routerFinder(owner);
    const router = findRouter() ?? { stack: [] };
    const owners = [...outer, owner];
    changes.push(watchList(() => findRouter()?.stack));
    if (!Array.isArray(router.stack) || !router.stack.every(isLayer)) {
      layers.push(middlewareLayer("unknown", [], { router: { stack: [] }, owners, path: prefixes }));
      return;
    }
    for (const [at, layer] of (router.stack as Layer[]).entries()) {
      const handle = unwrapped(layer.handle);
      const place = { router, owners, path: [...prefixes, layer] };
      if (isUnlearned(layer)) changes.push(() => LEARNED.has(layer));
      if (layer.route) {
        layers.push(...routeLayers(layer.route, place));
      } else if (isExpressApp(handle) || isExpressRouter(handle) || layer.name === "mounted_app") {
        const inner = layer.name !== "mounted_app" ? handle : handle.name === layer.name && appMountedBy(handle);
        layers.push(middlewareLayer(inner ? "middleware" : "unknown", [], place));
        if (inner) visit(inner, place.path, owners);
      } else if (!(layer.regexp && BUILT_IN[at] === layer.name)) {
        // A library that wraps every layer hides a router, but leaves the name that Express noted.
        layers.push(
          layer.name === "router"
            ? middlewareLayer("unknown", [], place)
            : middlewareLayer("middleware", [handle], place),
        );
      }
    }
  };
  visit(root, [], []);
  return { layers, changes };
}

/** The name of a route by its request alone, for a router that is in no app that can be read. */
export function nameByRequest(route: object, method: string, baseUrl: string): string {
  const own = listMethods(route as Route).map((name) => name.toUpperCase());
  const registered = own.includes(method) ? method : method === "HEAD" && own.includes("GET") ? "GET" : "ALL";
  return `${registered} ${joinPaths(baseUrl, String((route as Route).path))}`;
}

/** Express 4 makes an app's router late, and some code replaces it. */
function routerFinder(owner: object): () => Router | undefined {
  if (!isExpressApp(owner)) return () => owner as Router;
  return owner.lazyrouter ? () => owner._router : () => owner.router;
}

function isLayer(layer: Layer | undefined): boolean {
  return typeof layer?.match === "function" && typeof layer.handle === "function";
}

/** Returns one layer for each method, since each has handlers of its own. */
function routeLayers(route: Route, { router, owners, path }: Place): OldLayer[] {
  const own: unknown[] = [route.path].flat(Number.POSITIVE_INFINITY);
  const under = (ends: string[]): string[] =>
    joinPrefixes(path.slice(0, -1)).flatMap((prefix) => ends.map((end) => joinPaths(prefix, end)));
  return listMethods(route).map((method) => ({
    kind: "route",
    method: method.toUpperCase(),
    patterns: under(own.map(toPattern)),
    label: under(own.map(String)).join(),
    handlers: route.stack
      .filter((step) => !step.method || step.method === (method === "all" ? "get" : method))
      .map(({ handle }) => unwrapped(handle)),
    params: paramCallbacks(router, own.map(String)),
    owners,
    route,
    match: (whole) => follow(path, whole),
  }));
}

/** `app.all` registers every method by name. `route.all` before other methods is middleware for them. */
function listMethods({ methods }: Route): string[] {
  const named = Object.keys(methods).filter((method) => method !== "_all");
  return named.length === 0 || named.length > 20 ? ["all"] : named;
}

function middlewareLayer(
  kind: "middleware" | "unknown",
  handlers: Handler[],
  { router, owners, path }: Place,
): OldLayer {
  const params = paramCallbacks(router, joinPrefixes(path.slice(-1)));
  return { kind, patterns: joinPrefixes(path), handlers, params, owners, match: (whole) => follow(path, whole) };
}

function paramCallbacks({ params = {} }: Router, patterns: readonly string[]): ParamCallback[] {
  const names = patterns.flatMap((pattern) => [...pattern.matchAll(/[:*](\w+)/g)].map(([, name]) => name as string));
  return [...new Set(names)].flatMap((name) =>
    (Object.hasOwn(params, name) ? (params[name] ?? []) : []).map((callback) => ({ name, callback })),
  );
}

/** Takes a path down through layers as the routers would, and returns what is left of it. */
function follow(layers: readonly Layer[], path: string): string | undefined {
  let rest = path;
  for (const layer of layers) {
    const match = matchCopy(layer, rest);
    if (!match) return undefined;
    if (layer.route) break;
    if (isUnlearned(layer) && Object.keys(match.params).length === 0) LEARNED.set(layer, match.path.toLowerCase());
    rest = rest.slice(match.path.replace(/\/$/, "").length) || "/";
  }
  return rest;
}

function matchCopy(layer: Layer, path: string): Match | undefined {
  try {
    // `match` writes to its layer, where a request that is under way will look for its params.
    const copy: Layer = Object.create(layer);
    const match = copy.match(path);
    return match === true ? { path: copy.path ?? "", params: copy.params ?? {} } : match || undefined;
  } catch {
    return undefined;
  }
}

/** Whether the layer has a single string prefix that the router has not kept, and that no path has matched yet. */
function isUnlearned(layer: Layer): boolean {
  const { slash, rawPath, route, matchers = [] } = layer;
  const isOneText = matchers.length === 1 && !/regexp/i.test(matchers[0]?.name ?? "");
  return slash === false && rawPath === undefined && !route && isOneText && !LEARNED.has(layer);
}

function joinPrefixes(layers: readonly Layer[]): string[] {
  return layers.reduce(
    (outer, layer) => outer.flatMap((start) => readPrefix(layer).map((end) => joinPaths(start, end))),
    [""],
  );
}

function readPrefix(layer: Layer): string[] {
  if (layer.slash || layer.regexp?.fast_slash) return [""];
  if (layer.rawPath !== undefined) return [layer.rawPath].flat().map(toPattern);
  return layer.regexp ? decompilePrefix(layer.regexp, layer.keys ?? []) : [LEARNED.get(layer) ?? `/${UNKNOWN}`];
}

function toPattern(path: unknown): string {
  return typeof path === "string" ? path : `/${UNKNOWN}`;
}

/** Express 4 keeps a prefix only as the expression that it compiled it to. Literals and plain params can be read back. */
function decompilePrefix({ source }: RegExp, keys: NonNullable<Layer["keys"]>): string[] {
  let at = 0;
  return source.split(/(?<=\(\?=\\\/\|\$\))\|/).map((one) => {
    const body = /^\^(.*)\\\/\?\(\?=\\\/\|\$\)$/.exec(one)?.[1];
    const named = body?.replace(
      /\(\?:\\\/\(\[\^\\?\/\]\+\?\)\)|\\\/\(\?:\(\[\^\\?\/\]\+\?\)\)/g,
      () => `\\/:${keys[at++]?.name}`,
    );
    return named !== undefined && /^(?:[\w:~@%,;=&'!-]|\\[/.])*$/.test(named)
      ? named.replaceAll("\\", "")
      : `/${UNKNOWN}`;
  });
}

/**
 * `app.use(subApp)` keeps the sub-app only in a closure, which gives a request the sub-app's prototype before any
 * middleware runs. So the closure is called with a fake request. Its `url` turns `undefined` once it has that
 * prototype, which makes the router stop.
 */
function appMountedBy(mountedApp: Handler): object | undefined {
  let found: object | undefined;
  const req = {
    app: { request: {}, response: {} },
    method: "GET",
    headers: {},
    query: {},
    get url(): string | undefined {
      found ??= Object.getPrototypeOf(this).app;
      return found ? undefined : "/";
    },
  };
  try {
    Reflect.apply(mountedApp, undefined, [req, { setHeader() {} }, () => {}]);
  } catch {
    // An app that was found before the throw is still the right one.
  }
  return isExpressApp(found) ? found : undefined;
}
