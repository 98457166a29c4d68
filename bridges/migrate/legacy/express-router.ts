// All that reads an Express app's router. Express documents none of these fields, so each is named here.
import type { IncomingMessage } from "node:http";
import { type Handler, type OldLayer, UNKNOWN, under, unwrapped } from "./layer.js";

interface ExpressApp {
  readonly request: object;
  readonly parent?: ExpressApp;
  /** Express 4 has the first, once something is registered, and throws at the second. */
  readonly _router?: Router;
  readonly router: Router;
  readonly lazyrouter?: unknown;
}

interface Router {
  readonly stack: readonly Layer[];
  readonly params?: Record<string, unknown>;
}

interface Layer {
  readonly handle: Handler;
  readonly route?: Route;
  /** Gives the match, or else says whether there is one and leaves it in `path` and `params`. Throws at a bad escape. */
  match(path: string): boolean | Match;
  readonly path?: string;
  readonly params?: Match["params"];
  /** The prefix as it was written, from Express 5.3. Earlier versions of 5 keep only whether there is one. */
  readonly rawPath?: unknown;
  readonly slash?: boolean;
  readonly matchers?: readonly { readonly name: string }[];
  /** Express 4's forms of it. */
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

/** The patterns of prefixes that are not kept, as far as requests have shown them. */
const LEARNED = new WeakMap<Layer, string>();

export function isExpressApp(value: unknown): value is ExpressApp {
  return typeof value === "function" && "handle" in value && "set" in value && "request" in value;
}

/** The app that has this one mounted in it, at any depth, or else itself. */
export function outermostApp(app: object): object {
  const { parent } = app as ExpressApp;
  return parent ? outermostApp(parent) : app;
}

/** With `skipsHidden`, a mounted app that cannot be read is left out, where otherwise that throws. */
export function readExpress(app: object, skipsHidden = false): OldLayer[] {
  const layers: OldLayer[] = [];
  const visit = (owner: object, prefixes: readonly Layer[], outer: readonly object[]): void => {
    const router = isExpressApp(owner) ? routerOf(owner) : (owner as Router);
    const owners = [...outer, owner];
    for (const layer of outer.includes(owner) ? [] : router.stack) {
      if (typeof layer?.match !== "function" || typeof layer.handle !== "function") throw unreadable("its router");
      const handle = unwrapped(layer.handle);
      const place = { router, owners, path: [...prefixes, layer] };
      if (layer.route) {
        layers.push(...routeLayers(layer.route, place));
      } else if (isExpressApp(handle) || Array.isArray((handle as Partial<Router>).stack)) {
        layers.push(middlewareLayer([], place));
        visit(handle, place.path, owners);
      } else if (handle.name === "mounted_app") {
        const mounted = appMountedBy(handle);
        if (!mounted && !skipsHidden) throw unreadable(`the app that is mounted at ${prefixesOf(place.path)}`);
        layers.push(middlewareLayer([], place));
        if (mounted) visit(mounted, place.path, owners);
      } else if (!(layer.regexp && BUILT_IN.includes(handle.name) && router.stack.indexOf(layer) < 2)) {
        layers.push(middlewareLayer([handle], place));
      }
    }
  };
  visit(app, [], []);
  return layers;
}

/**
 * Calls `listener` with each route that Express's router gives a request, when it does so. By the end of
 * the request, the router may have forgotten its prefix.
 */
export function watchRoutes(req: IncomingMessage, listener: (route: object) => void): void {
  const watched = req as Watched;
  if (watched[WATCH]) {
    watched[WATCH].listeners.push(listener);
  } else {
    watched[WATCH] = { route: watched.route, listeners: [listener] };
    Object.defineProperty(req, "route", ROUTE_FIELD);
  }
}

/** The one of a route's methods that a request comes under. */
export function methodOfRoute(route: object, method: string): string {
  const own = methodsOf(route as Route).map((name) => name.toUpperCase());
  return own.includes(method) ? method : method === "HEAD" && own.includes("GET") ? "GET" : "ALL";
}

/** The pattern of a route that a request is in, by that request alone: for a router that is in no app that can be read. */
export function patternByRequest(route: object, req: IncomingMessage & { baseUrl?: string }, base: string): string {
  return under((req.baseUrl ?? "").slice(base.length), String((route as Route).path));
}

const WATCH = Symbol("ratpack.routeWatch");

type Watched = IncomingMessage & { route?: Route; [WATCH]?: { route?: Route; listeners: ((route: object) => void)[] } };

const ROUTE_FIELD: PropertyDescriptor = {
  configurable: true,
  enumerable: true,
  get(this: Watched) {
    return this[WATCH]?.route;
  },
  set(this: Watched, route: Route | undefined) {
    const watch = this[WATCH] as NonNullable<Watched[typeof WATCH]>;
    const isNew = route !== watch.route;
    watch.route = route;
    // What stands for a native route has no handlers.
    if (isNew && route?.stack?.length) for (const listener of watch.listeners) listener(route);
  },
};

/** Where a layer is: its router, and the layers that lead to it, of which it is the last. */
interface Place {
  readonly router: Router;
  readonly owners: readonly object[];
  readonly path: readonly Layer[];
}

function routerOf(app: ExpressApp): Router {
  const router = app.lazyrouter ? (app._router ?? { stack: [] }) : app.router;
  if (!Array.isArray(router?.stack)) throw unreadable("its router");
  return router;
}

/** One for each method, since each has handlers of its own. */
function routeLayers(route: Route, { router, owners, path }: Place): OldLayer[] {
  const own = [route.path].flat(Number.POSITIVE_INFINITY).map(String);
  const prefixes = path.slice(0, -1);
  return methodsOf(route).map((method) => ({
    methods: [method.toUpperCase()],
    patterns: () => prefixesOf(prefixes).flatMap((prefix) => own.map((pattern) => under(prefix, pattern))),
    handlers: route.stack
      .filter((step) => !step.method || step.method === (method === "all" ? "get" : method))
      .map(({ handle }) => unwrapped(handle)),
    params: paramCallbacks(router, own),
    owners,
    route,
    match: (whole) => follow(path, whole),
  }));
}

/** `app.all` registers every method by name. `route.all` before other methods is middleware for them. */
function methodsOf({ methods }: Route): string[] {
  const named = Object.keys(methods).filter((method) => method !== "_all");
  return named.length === 0 || named.length > 20 ? ["all"] : named;
}

function middlewareLayer(handlers: Handler[], { router, owners, path }: Place): OldLayer {
  return {
    methods: undefined,
    patterns: () => prefixesOf(path),
    handlers,
    get params() {
      return paramCallbacks(router, prefixesOf(path.slice(-1)));
    },
    owners,
    match: (whole) => follow(path, whole),
  };
}

function paramCallbacks({ params = {} }: Router, patterns: readonly string[]): string[] {
  const names = patterns.flatMap((pattern) => [...pattern.matchAll(/[:*](\w+)/g)].map(([, name]) => name as string));
  return [...new Set(names)].filter((name) => Object.hasOwn(params, name));
}

/** Takes a path down through layers as the routers would, and gives what is left of it. */
function follow(layers: readonly Layer[], path: string): string | undefined {
  let rest = path;
  for (const layer of layers) {
    const match = matchOf(layer, rest);
    if (!match) return undefined;
    if (layer.route) break;
    if (layer.slash === false && layer.rawPath === undefined && !LEARNED.has(layer))
      LEARNED.set(layer, guessFrom(match, layer));
    rest = rest.slice(match.path.replace(/\/$/, "").length) || "/";
  }
  return rest;
}

function matchOf(layer: Layer, path: string): Match | undefined {
  try {
    // `match` writes to its layer, where a request that is under way will look for its params.
    const copy: Layer = Object.create(layer);
    const match = copy.match(path);
    return match === true ? { path: copy.path ?? "", params: copy.params ?? {} } : match || undefined;
  } catch {
    return undefined;
  }
}

/** A prefix that has only literals is what it matched. One with params, a RegExp or a list is not guessed at. */
function guessFrom({ path, params }: Match, { matchers = [] }: Layer): string {
  const isOneText = matchers.length === 1 && !/regexp/i.test(matchers[0]?.name ?? "");
  return isOneText && Object.keys(params).length === 0 ? path.toLowerCase() : `/${UNKNOWN}`;
}

function prefixesOf(layers: readonly Layer[]): string[] {
  return layers.reduce(
    (outer, layer) => outer.flatMap((start) => prefixOf(layer).map((end) => under(start, end))),
    [""],
  );
}

function prefixOf(layer: Layer): string[] {
  if (layer.slash || layer.regexp?.fast_slash) return [""];
  if (layer.rawPath !== undefined)
    return [layer.rawPath].flat().map((path) => (typeof path === "string" ? path : `/${UNKNOWN}`));
  return layer.regexp ? prefixOfRegExp(layer.regexp, layer.keys ?? []) : [LEARNED.get(layer) ?? `/${UNKNOWN}`];
}

/** Express 4 keeps a prefix only as the expression that it compiled it to. Literals and plain params can be read back. */
function prefixOfRegExp({ source }: RegExp, keys: NonNullable<Layer["keys"]>): string[] {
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
 * `app.use(subApp)` keeps the sub-app only inside a function. That function gives a request the sub-app's
 * prototype before any of its middleware runs. So it is called with a stand-in that has no URL from then on,
 * at which the router gives up.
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
    // Whatever it found by then is right.
  }
  return isExpressApp(found) ? found : undefined;
}

function unreadable(what: string): Error {
  return new Error(`The legacy option cannot be used with this Express app: ${what} is in a form that cannot be read.`);
}
