import type { IncomingMessage } from "node:http";
import { channels } from "../../lib/bridge.js";
import { asError } from "../../lib/errors/thrown.js";
import { loadApi } from "./api.js";
import { RouteName, type ServerSpanNotes } from "./route-name.js";

/** Where the HTTP instrumentation keeps its notes in the active context, for frameworks to add the route. */
const NOTES_KEY = "OpenTelemetry SDK Context Key RPC_METADATA";

let isTracing = false;

/**
 * Names each server span after its route, as Express's and Koa's instrumentations do, and records an unexpected
 * error that ratpack answers. Call it once, beside your other instrumentations. It needs that for HTTP.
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
