import type { ServerResponse } from "node:http";
import type { Exchange } from "../../lib/bridge.js";
import { onClosed } from "../../lib/connection/closing.js";
import type { Handover } from "../shared/host/handover.js";
import type { AnswerEvent, Events } from "./events.js";
import { healthOf, statusOf } from "./health.js";
import { type Departure, isOtherRoute, oldRouteSince } from "./legacy/route-names.js";
import type { Tally } from "./report.js";
import type { Entry } from "./rollback.js";
import { isRead } from "./stages.js";

/** What a migration's link is to do with a request. */
export interface Plan {
  readonly entersApp: boolean;
  /** The route to run a copy of it through. */
  readonly shadow: string | undefined;
}

/** One request's dealings with one migration. */
export interface Visit extends Departure {
  readonly res: ServerResponse;
  /** For watchers and the log. Absent if there is no watcher, and the link has not run. */
  exchange: Exchange | undefined;
  readonly method: string;
  /** Absent if no watcher is to hear of its answer. */
  readonly began: number | undefined;
  /** The last moved route that it came to. */
  route: string | undefined;
  entry: Entry | undefined;
  /** Whether it is the old code's, is in the new app, or has come out of that with no answer. */
  state: "held back" | "in new app" | "passed on";
  /** Its place for shares, once one has asked. */
  place: number | undefined;
  /** Kept from when a host asked whether the link can be skipped, until the link runs. */
  plan: Plan | undefined;
}

/** Keeps the visits of one migration. When one is over, it is counted, and the watchers are told. */
export class Visits {
  readonly #tally: Tally;
  readonly #events: Events;
  /** A visit is kept on Node's request, which may meet the link twice. */
  readonly #key = Symbol("ratpack.visit");
  readonly #warned = new Set<string>();

  constructor(tally: Tally, events: Events) {
    this.#tally = tally;
    this.#events = events;
  }

  of(handover: Handover): Visit {
    const { res } = handover;
    const req = handover.req as Visit["req"] & Record<symbol, Visit | undefined>;
    const known = req[this.#key];
    if (known) return known;
    const isWatched = this.#events.hasAnswerWatcher;
    const visit: Visit = {
      req,
      res,
      originalUrl: handover.originalUrl,
      homeApp: handover.homeApp,
      earlierRoute: req.route,
      exchange: isWatched ? handover.exchange : undefined,
      position: undefined,
      method: req.method as string,
      began: isWatched ? performance.now() : undefined,
      route: undefined,
      entry: undefined,
      state: "held back",
      place: undefined,
      plan: undefined,
    };
    req[this.#key] = visit;
    onClosed(res, () => this.#ended(visit));
    return visit;
  }

  #ended(visit: Visit): void {
    const { res, exchange, route, state, began } = visit;
    const old = route === undefined || state === "passed on" ? oldRouteSince(visit) : undefined;
    const isMoved = route !== undefined && !(old && isOtherRoute(old, route));
    const name = isMoved
      ? route
      : (old ?? `${visit.method} ${visit.position?.exchange?.req.fullRoute ?? "(no route)"}`);
    const side = state === "in new app" ? "ratpack" : "legacy";
    const health = healthOf(res);
    const row = this.#tally.countAnswer(name, isMoved, side, health);
    if (!exchange) return;
    if (began !== undefined) {
      const { entry, place } = visit;
      const [status, ms] = [statusOf(res, health), performance.now() - began];
      this.#tell({ exchange, route: row, side, status, ms, health, isMoved, entry, place });
    }
    if (isMoved && state === "passed on" && (old !== undefined || res.statusCode !== 404))
      this.#warnOfSilentWrite(exchange, route);
  }

  #tell(event: AnswerEvent): void {
    this.#events.raise(
      (watcher) => watcher.onAnswer?.(event),
      (error) => event.exchange.logError(error),
    );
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
