// Names OpenTelemetry's server spans after their routes, whether ratpack, Express or Koa has the route.

import type { IncomingMessage } from "node:http";
import { channels } from "../../lib/bridge.js";
import { asError } from "../../lib/http/errors/thrown.js";
import { joinPaths, pathOf, withoutFinalSlash } from "../../lib/http/url.js";
import { lastRouteRun } from "../migrate/legacy/koa-router.js";
import { koaContextsOf } from "../shared/request/apps.js";
import { loadApi } from "./api.js";

/** Where the HTTP instrumentation keeps its notes in the active context, for frameworks to add the route. */
const NOTES_KEY = "OpenTelemetry SDK Context Key RPC_METADATA";

let isTracing = false;

/** The HTTP instrumentation reads `route` when the response closes, for the span's name and its `http.route`. */
interface ServerSpanNotes {
  readonly type: string;
  readonly span: { recordException(error: Error): void };
  route?: string | undefined;
}

/** Express's instrumentation keeps the patterns of the layers that a request is in here, and joins them. */
type Request = IncomingMessage & { baseUrl?: string; __ot_middlewares?: string[] };

/**
 * Names each server span after its route, as the Express and Koa instrumentations do, and records an unexpected error
 * that ratpack responds to. Call it once, beside your other instrumentations. It needs the HTTP instrumentation.
 * @example
 * traceRoutes();
 */
export function traceRoutes(): void {
  const api = loadApi();
  if (isTracing) return;
  isTracing = true;
  const key = api.createContextKey(NOTES_KEY);
  const names = new WeakMap<IncomingMessage, RouteName>();
  const claimed = new WeakSet<ServerSpanNotes>();
  const on = <Fields>(
    name: keyof typeof channels,
    listener: (message: Fields & { request: IncomingMessage }) => void,
  ): void => channels[name].subscribe(listener as (message: unknown) => void);

  on("request", ({ request }) => {
    const notes = api.context.active().getValue(key) as ServerSpanNotes | undefined;
    // A shadow, or a call of `app.fetch` from a route, runs inside another request's span.
    if (notes?.type === "http" && !claimed.has(notes)) {
      claimed.add(notes);
      names.set(request, new RouteName(request, notes));
    }
    names.get(request)?.enteredApp();
  });
  on<{ prefix: string }>("prefix", ({ request, prefix }) => names.get(request)?.setPrefix(prefix));
  on<{ route: string | undefined }>("route", ({ request, route }) => names.get(request)?.setRoute(route));
  on<{ error: unknown }>("error", ({ request, error }) => names.get(request)?.span.recordException(asError(error)));
}

/** Works out one request's route, whichever of ratpack, an Express router or a Koa router handles it. */
class RouteName {
  readonly span: ServerSpanNotes["span"];
  readonly #req: Request;
  /** The route that Express's or Koa's instrumentation has set. */
  #reported: string | undefined;
  /** The pattern of the prefix that an Express host has the app under. */
  #hostPrefix = "";
  #route: string | undefined;
  #prefix = "";
  /** The index of `#prefix` in `__ot_middlewares`, while it is there. */
  #prefixAt: number | undefined;
  /** The route that a Koa router last took, and the prefix that it was under. */
  #koa: { route: unknown; prefix: string } | undefined;

  constructor(req: IncomingMessage, notes: ServerSpanNotes) {
    this.span = notes.span;
    this.#req = req;
    this.#reported = notes.route;
    Object.defineProperty(notes, "route", {
      get: () => this.#current(),
      set: (route) => {
        this.#reported = route;
      },
    });
  }

  enteredApp(): void {
    // If the app is mounted on a route, the host's name includes that route's path, which is cut off here.
    const depth = (this.#req.baseUrl ?? "").split("/").length;
    this.#hostPrefix = withoutFinalSlash((this.#reported ?? "").split("/", depth).join("/"));
  }

  setRoute(route: string | undefined): void {
    this.#route = route === undefined ? undefined : joinPaths(this.#hostPrefix, route);
  }

  setPrefix(prefix: string): void {
    this.#noteKoaRoute();
    this.#prefix = prefix;
    if (!this.#req.__ot_middlewares) Object.defineProperty(this.#req, "__ot_middlewares", { value: [] });
    const layers = this.#req.__ot_middlewares as string[];
    if (this.#prefixAt !== undefined) layers.length = Math.min(layers.length, this.#prefixAt);
    this.#prefixAt = prefix ? layers.push(prefix) - 1 : undefined;
  }

  #current(): string | undefined {
    this.#noteKoaRoute();
    if (this.#route !== undefined) return this.#route;
    // An Express route that has had the request came later than a Koa router that passed it on.
    const isInExpress = (this.#req as { route?: { stack?: unknown[] } }).route?.stack?.length;
    return this.#koa && !isInExpress ? joinPaths(this.#koa.prefix, String(this.#koa.route)) : this.#reported;
  }

  /** Koa's instrumentation sees only routers that an app's `use` was given, and knows of no prefix. */
  #noteKoaRoute(): void {
    const contexts = koaContextsOf(this.#req) as readonly { _matchedRoute?: unknown }[];
    const ctx = contexts.find((one) => one._matchedRoute);
    const { method = "", url = "" } = this.#req;
    const route = ctx && (lastRouteRun(ctx, method, pathOf(url))?.path ?? ctx._matchedRoute);
    if (route !== undefined && route !== this.#koa?.route)
      this.#koa = { route, prefix: this.#hostPrefix + this.#prefix };
  }
}
