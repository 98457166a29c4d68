import type { Exchange } from "../../lib/bridge.js";
import { onClosed } from "../../lib/connection/closing.js";
import type { Events } from "./events.js";
import { Departure, isOtherRoute } from "./legacy/route-names.js";
import { isRead } from "./stages.js";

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
    onClosed(exchange.raw, () => this.#ended(exchange, method, visit));
    return visit;
  }

  #ended(exchange: Exchange, method: string, { route, state, departure }: Visit): void {
    const old = route === undefined || state === "passed on" ? departure.reached() : undefined;
    const moved = route !== undefined && !(old && isOtherRoute(old, route)) ? route : undefined;
    const event = {
      req: exchange.req.raw,
      route: moved ?? old?.name ?? `${method} ${exchange.req.fullRoute ?? "(no route)"}`,
      isMoved: moved !== undefined,
      side: state === "in new app" ? ("ratpack" as const) : ("legacy" as const),
    };
    this.#events.raise(
      (watcher) => watcher.onAnswer?.(event),
      (error) => exchange.logError(error),
    );
    const hasRunOld = old !== undefined || exchange.raw.statusCode !== 404;
    if (route && state === "passed on" && hasRunOld) this.#warnOfSilentWrite(exchange, route);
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
