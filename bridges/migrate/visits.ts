import type { Exchange } from "../../lib/bridge.js";
import { onClosed } from "../../lib/connection/closing.js";
import { OldRoutes } from "./legacy/route-names.js";
import type { Tally } from "./report.js";

/** What a migration's link is to do with a request. */
export interface Plan {
  readonly entersApp: boolean;
  /** The route to run a copy of it through. */
  readonly shadow: string | undefined;
}

/** One request's dealings with one migration. */
export class Visit {
  /** The last moved route that it came to, whether or not that was held back. */
  route: string | undefined = undefined;
  isAnsweredByNew = false;
  /** A live route for a write that ran and gave no answer. */
  silentWrite: string | undefined = undefined;
  /** Its place for shares, once one has asked. */
  place: number | undefined = undefined;
  /** Kept from when a host asked whether the link lets it by, until the link runs. */
  plan: Plan | undefined = undefined;
  /** Set if it is to be counted when it ends. */
  oldRoutes: OldRoutes | undefined = undefined;
}

/** Keeps the visits of one migration, and counts each once. */
export class Visits {
  readonly #tally: Tally;
  /** A visit is kept on Node's request, which may meet the link twice. */
  readonly #key = Symbol("ratpack.visit");
  readonly #warned = new Set<string>();

  constructor(tally: Tally) {
    this.#tally = tally;
  }

  of(exchange: Exchange): Visit {
    const req = exchange.req.raw as unknown as Record<symbol, Visit | undefined>;
    req[this.#key] ??= new Visit();
    return req[this.#key] as Visit;
  }

  /** A request for a route that is held back is counted now. Who answers any other is known only at its end. */
  count(exchange: Exchange, visit: Visit, plan: Plan | undefined): void {
    if (visit.oldRoutes) return;
    if (!plan && visit.route !== undefined) {
      this.#tally.of(visit.route).legacy++;
      return;
    }
    const { method } = exchange.req;
    visit.oldRoutes = new OldRoutes(exchange);
    onClosed(exchange.raw, () => this.#ended(exchange, method, visit));
  }

  #ended(exchange: Exchange, method: string, { route, isAnsweredByNew, silentWrite, oldRoutes }: Visit): void {
    const old = route === undefined || silentWrite ? oldRoutes?.names().at(-1) : undefined;
    const counts = route
      ? this.#tally.of(route)
      : this.#tally.ofOld(old ?? `${method} ${exchange.req.fullRoute ?? "(no route)"}`);
    counts[isAnsweredByNew ? "ratpack" : "legacy"]++;

    if (!silentWrite || this.#warned.has(silentWrite) || (old === undefined && exchange.raw.statusCode === 404)) return;
    this.#warned.add(silentWrite);
    const advice = "Return a response from it: null gives a 204.";
    exchange.logError(new Error(`The live route ${silentWrite} gave no answer, so the old route ran too. ${advice}`));
  }
}
