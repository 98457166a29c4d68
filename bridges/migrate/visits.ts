import type { Exchange } from "../../lib/bridge.js";
import { onClosed } from "../../lib/connection/closing.js";
import type { AnswerEvent, Events } from "./events.js";
import { healthOf, statusOf } from "./health.js";
import { Departure, isOtherRoute } from "./legacy/route-names.js";
import type { Entry } from "./rollback.js";
import { isRead } from "./stages.js";

/** The name of an old route that cannot be read may hold a part of the URL, so clients could otherwise add names without end. */
const MAX_OLD_ROUTES = 1000;
const MAX_NAME_LENGTH = 200;

/** What a migration's link is to do with a request. */
export interface Plan {
  readonly entersApp: boolean;
  /** The route to run a copy of it through. */
  readonly shadow: string | undefined;
}

/** One request's dealings with one migration. */
export class Visit {
  readonly departure: Departure;
  /** The last moved route that it came to. */
  route: string | undefined = undefined;
  entry: Entry | undefined = undefined;
  /** Whether it is the old code's, is in the new app, or has come out of that with no answer. */
  state: "held back" | "in new app" | "passed on" = "held back";
  /** Its place for shares, once one has asked. */
  place: number | undefined = undefined;
  /** Kept from when a host asked whether the link can be skipped, until the link runs. */
  plan: Plan | undefined = undefined;

  constructor(exchange: Exchange) {
    this.departure = new Departure(exchange);
  }
}

/** Keeps the visits of one migration, and raises one event for each when it is over. */
export class Visits {
  readonly #events: Events;
  /** A visit is kept on Node's request, which may meet the link twice. */
  readonly #key = Symbol("ratpack.visit");
  readonly #oldRoutes = new Set<string>();
  readonly #warned = new Set<string>();

  constructor(events: Events) {
    this.#events = events;
  }

  of(exchange: Exchange): Visit {
    const req = exchange.req.raw as unknown as Record<symbol, Visit | undefined>;
    const known = req[this.#key];
    if (known) return known;
    const visit = new Visit(exchange);
    const { method } = exchange.req;
    req[this.#key] = visit;
    const began = this.#events.needsTimes ? performance.now() : undefined;
    onClosed(exchange.raw, () => this.#ended(exchange, method, visit, began));
    return visit;
  }

  #ended(exchange: Exchange, method: string, visit: Visit, began: number | undefined): void {
    const { route, state } = visit;
    const old = route === undefined || state === "passed on" ? visit.departure.reached() : undefined;
    const moved = route !== undefined && !(old && isOtherRoute(old, route)) ? route : undefined;
    const health = healthOf(exchange.raw);
    const event: AnswerEvent = {
      exchange,
      route: moved ?? this.#bounded(old?.name ?? `${method} ${exchange.req.fullRoute ?? "(no route)"}`),
      side: state === "in new app" ? "ratpack" : "legacy",
      status: statusOf(exchange.raw, health),
      ms: began === undefined ? Number.NaN : performance.now() - began,
      health,
      isMoved: moved !== undefined,
      entry: visit.entry,
      place: visit.place,
    };
    this.#events.raise(
      (watcher) => watcher.onAnswer?.(event),
      (error) => exchange.logError(error),
    );
    const hasRunOld = old !== undefined || exchange.raw.statusCode !== 404;
    if (moved && state === "passed on" && hasRunOld) this.#warnOfSilentWrite(exchange, moved);
  }

  #bounded(oldRoute: string): string {
    const name = oldRoute.length > MAX_NAME_LENGTH ? oldRoute.slice(0, MAX_NAME_LENGTH) : oldRoute;
    if (this.#oldRoutes.has(name)) return name;
    if (this.#oldRoutes.size >= MAX_OLD_ROUTES) return "(other)";
    this.#oldRoutes.add(name);
    return name;
  }

  #warnOfSilentWrite(exchange: Exchange, route: string): void {
    const { method } = exchange.req;
    // A route with a wildcard that gives no answer is a guard, and means to.
    if (isRead(method) || method === "OPTIONS" || route.includes("*") || this.#warned.has(route)) return;
    this.#warned.add(route);
    const advice = "Return a response from it: null gives a 204.";
    exchange.logError(new Error(`The live route ${route} gave no answer, so the old route ran too. ${advice}`));
  }
}
