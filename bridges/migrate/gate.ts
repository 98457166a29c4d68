import {
  type AppRuntime,
  type Chain,
  type Exchange,
  matchRoutes,
  type RouteInfo,
  type Step,
} from "../../lib/bridge.js";
import { onClosed } from "../../lib/http/closing.js";
import type { Context } from "../../lib/index.js";
import { hostOf } from "../shared/host/host.js";
import { type Arrival, enterApp } from "./enter-app.js";
import { OldApp } from "./legacy/old-app.js";
import { OldRoutes } from "./legacy/route-names.js";
import type { MigrationOptions } from "./options.js";
import { Tally } from "./report.js";
import { Shadows } from "./shadow/shadows.js";
import { isRead, nameOf, placeOf, Stages } from "./stages.js";

/** One request's dealings with one migration. They are kept on Node's request, which may meet the link twice. */
interface Visit {
  /** The last moved route that it came to, whether or not that was held back. */
  route: string | undefined;
  isAnsweredByNew: boolean;
  /** A live route for a write that ran and gave no answer. */
  silentWrite: string | undefined;
  /** Its place for shares, once one has asked. */
  place: number | undefined;
  readonly oldRoutes: OldRoutes;
}

/** The step that sends each request into the app, or past it to the old code. */
export class Gate implements Step {
  readonly isRouting = true;
  readonly runtime: AppRuntime;
  readonly stages: Stages;
  readonly tally = new Tally();
  readonly oldApp: OldApp | undefined;
  readonly #options: MigrationOptions;
  readonly #shadows: Shadows;
  readonly #visit = Symbol("ratpack.visit");
  readonly #warned = new Set<string>();

  constructor(runtime: AppRuntime, options: MigrationOptions) {
    this.runtime = runtime;
    this.stages = new Stages(runtime);
    this.oldApp = options.legacy === undefined ? undefined : new OldApp(options.legacy, runtime);
    this.#options = options;
    this.#shadows = new Shadows(runtime, this.tally, options);
  }

  letsBy(exchange: Exchange): boolean {
    const { method, path } = exchange.req;
    const visit = this.#visitOf(exchange);
    if (visit.route !== undefined || this.runtime.letsBy(exchange)) return true;
    const matches = matchRoutes(this.runtime, method, path, exchange.scope.options);
    const [first] = matches;
    if (!first) return !this.stages.letsUnroutedIn;
    const shadowed = this.#shadowedAmong(matches, method);
    if (shadowed && this.#shadows.hasRoom(exchange, shadowed)) return false;
    if (!this.#mayRun(exchange, visit, arrivalAt(first, exchange))) return true;
    visit.route = undefined; // `run` comes to it anew.
    return false;
  }

  run(chain: Chain): void {
    const { exchange } = chain;
    const { method, path } = exchange.req;
    const visit = this.#visitOf(exchange);
    // It came to a route when it met this link before, and has been dealt with.
    if (visit.route !== undefined) return;

    const matches = matchRoutes(this.runtime, method, path, exchange.scope.options);
    const [first] = matches;
    if (!first && !this.stages.letsUnroutedIn) return;
    if (first) {
      const shadowed = this.#shadowedAmong(matches, method);
      if (shadowed && this.#shadows.hasRoom(exchange, shadowed)) this.#shadow(chain, visit, shadowed);
      // If the first route is held back, none of the app runs. One that is reached later is held back there.
      if (!this.#mayRun(exchange, visit, arrivalAt(first, exchange))) return;
    }
    visit.isAnsweredByNew = true;
    enterApp(
      chain,
      this.runtime,
      (route) => this.#mayRun(exchange, visit, route),
      (rest) => this.#leftApp(rest, visit),
    );
  }

  /** The name of the first that is shadowed. */
  #shadowedAmong(routes: readonly RouteInfo[], method: string): string | undefined {
    for (const route of routes) if (this.stages.get(nameOf(route), method) === "shadow") return nameOf(route);
    return undefined;
  }

  #shadow(chain: Chain, visit: Visit, name: string): void {
    this.#shadows.follow(chain, name, {
      mayRun: (copy, route) => this.#mayShadow(copy, visit, route),
      isWanted: () => visit.route === name,
      oldRoutes: visit.oldRoutes,
    });
  }

  #visitOf(exchange: Exchange): Visit {
    const req = exchange.req.raw as unknown as Record<symbol, Visit | undefined>;
    const known = req[this.#visit];
    if (known) return known;
    const { method } = exchange.req;
    const oldRoutes = new OldRoutes(exchange);
    const visit: Visit = {
      route: undefined,
      isAnsweredByNew: false,
      silentWrite: undefined,
      place: undefined,
      oldRoutes,
    };
    req[this.#visit] = visit;
    onClosed(exchange.raw, () => this.#count(exchange, method, visit));
    return visit;
  }

  #mayRun(exchange: Exchange, visit: Visit, route: Arrival): boolean {
    const isLeftToOld = this.#isLeftToOld(exchange, route);
    visit.route = isLeftToOld ? undefined : route.name;
    visit.isAnsweredByNew = !isLeftToOld && this.#isLive(exchange, visit, route.name);
    return visit.isAnsweredByNew;
  }

  /** A shadow runs what would run were its route live. */
  #mayShadow(copy: Exchange, visit: Visit, route: Arrival): boolean {
    const isShadowed = this.stages.get(route.name, copy.req.method) === "shadow";
    return !this.#isLeftToOld(copy, route) && (isShadowed || this.#isLive(copy, visit, route.name));
  }

  #isLive(exchange: Exchange, visit: Visit, name: string): boolean {
    const stage = this.stages.get(name, exchange.req.method);
    if (typeof stage !== "number") return stage === "live";
    visit.place ??= this.#placeOf(exchange);
    return visit.place < stage;
  }

  #isLeftToOld(exchange: Exchange, { pattern, base, path }: Arrival): boolean {
    if (!this.oldApp || !/[:*]/.test(pattern)) return false;
    try {
      return this.oldApp.hasPriority(exchange.req.method, hostOf(exchange)?.base ?? "", base, path, pattern);
    } catch (error) {
      exchange.logError(error);
      return false;
    }
  }

  /** A request whose key cannot be had is outside every share. */
  #placeOf(exchange: Exchange): number {
    const { scope } = exchange;
    try {
      exchange.enter({ ...scope, options: this.runtime.optionsInside(scope.options) }); // For the app's secrets.
      return placeOf(this.#options.key?.(exchange as Context<{ state: Record<string, unknown> }>));
    } catch (error) {
      exchange.logError(error);
      return 1;
    } finally {
      exchange.enter(scope);
    }
  }

  #leftApp({ exchange, error }: Chain, visit: Visit): void {
    if (error || exchange.res) return;
    // A route with a wildcard that gives no answer is a guard, and means to.
    const isWrite = !isRead(exchange.req.method) && exchange.req.method !== "OPTIONS";
    if (visit.isAnsweredByNew && isWrite && !visit.route?.includes("*")) visit.silentWrite = visit.route;
    visit.isAnsweredByNew = false;
  }

  #count(exchange: Exchange, method: string, { route, isAnsweredByNew, silentWrite, oldRoutes }: Visit): void {
    const old = route === undefined || silentWrite ? oldRoutes.names().at(-1) : undefined;
    const counts = route
      ? this.tally.of(route)
      : this.tally.ofOld(old ?? `${method} ${exchange.req.fullRoute ?? "(no route)"}`);
    counts[isAnsweredByNew ? "ratpack" : "legacy"]++;

    if (!silentWrite || this.#warned.has(silentWrite) || (old === undefined && exchange.raw.statusCode === 404)) return;
    this.#warned.add(silentWrite);
    const advice = "Return a response from it: null gives a 204.";
    exchange.logError(new Error(`The live route ${silentWrite} gave no answer, so the old route ran too. ${advice}`));
  }
}

function arrivalAt(route: RouteInfo, { req, scope }: Exchange): Arrival {
  return { name: nameOf(route), pattern: route.path, path: req.path, base: scope.base };
}
