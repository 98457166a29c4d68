import type { AppRuntime, Chain, Exchange, Step } from "../../lib/bridge.js";
import { homeAppOf, hostOf } from "../shared/host/host.js";
import { type Arrival, type Course, enterApp, findArrivals, isGuard } from "./arrivals.js";
import { Events } from "./events.js";
import { OldApp } from "./legacy/old-app.js";
import { isLeftToOldRoute } from "./legacy/same-route.js";
import type { MigrationOptions } from "./options.js";
import { Tally } from "./report.js";
import { Rollbacks } from "./rollback.js";
import { checkLimits } from "./shadow/limits.js";
import { Shadows } from "./shadow/shadows.js";
import { Shares } from "./shares.js";
import { type Stage, Stages } from "./stages.js";
import { type Visit, Visits } from "./visits.js";

/** The step that sends each request into the app, or past it to the old code. */
export class Gate implements Step {
  readonly isRouting = true;
  readonly runtime: AppRuntime;
  readonly stages: Stages;
  readonly events = new Events();
  readonly tally = new Tally();
  readonly rollbacks: Rollbacks | undefined;
  readonly #legacy: OldApp | undefined;
  /** The home app of the latest request. */
  #homeApp: object | undefined;
  readonly #shares: Shares;
  readonly #shadows: Shadows;
  readonly #visits: Visits;

  constructor(runtime: AppRuntime, options: MigrationOptions) {
    const { stages = {}, legacy, rollback = true, onRollback } = options;
    const { timeout } = checkLimits(options.limits);
    this.runtime = runtime;
    this.stages = new Stages(runtime, stages);
    this.rollbacks = rollback ? new Rollbacks(this.stages, timeout, onRollback?.bind(options)) : undefined;
    this.#legacy = legacy === undefined ? undefined : OldApp.given(legacy);
    this.#shares = new Shares(runtime, options);
    this.#shadows = new Shadows(runtime, this.events, options);
    this.#visits = new Visits(this.tally, this.events);
  }

  /** The `legacy` option, or else the home app. A host is known only once it has sent a request. */
  get oldApp(): OldApp | undefined {
    if (this.#legacy) return this.#legacy;
    const home = this.#homeApp ?? this.runtime.outermost().find((app) => app.home)?.home?.app;
    return home && OldApp.around(home);
  }

  run(chain: Chain): void {
    const { exchange } = chain;
    const { url, path, method } = exchange.req;
    const visit = this.#visits.of(exchange);
    this.#homeApp = visit.homeApp;
    // A request that reached a route on an earlier pass through this link has been dealt with.
    if (visit.route !== undefined) return;
    const layers = this.runtime.router.layersFor(path, exchange.scope.base + url);
    if (layers.length === 0 && this.runtime.hasNoStateToMake) return;
    const matches = findArrivals(this.runtime, layers, exchange);
    const arrivals = matches.filter((route) => !this.#isLeftToOld(exchange, route, matches));
    const [first] = arrivals;
    // If the first route is held back, none of the app runs. A route that is reached later is held back there.
    const entersApp = first ? this.#place(exchange, visit, first) : matches.length === 0 && this.stages.letsUnroutedIn;
    const shadowed = arrivals.find(({ name }) => this.stages.get(name, method) === "shadow")?.name;
    if (shadowed && this.#shadows.hasRoom(shadowed)) this.#shadow(chain, visit, shadowed, matches);
    if (entersApp) this.#enter(chain, visit, matches);
  }

  #enter(chain: Chain, visit: Visit, matches: readonly Arrival[]): void {
    const { exchange } = chain;
    const courseAt = (route: Arrival): Course => {
      if (this.#isLeftToOld(exchange, route, matches)) return "skip";
      return this.#place(exchange, visit, route) ? "run" : "leave";
    };
    visit.state = "in new app";
    enterApp(chain, this.runtime, courseAt, ({ error }, unanswered) => {
      if (unanswered) {
        Object.assign(visit, { route: unanswered.name, state: "in new app" });
        const fix = "Return a response (null gives a 204), or skipRoute() to leave the request to the old route.";
        throw new Error(`The live route ${unanswered.name} gave no response to a write. ${fix}`);
      }
      if (visit.state === "in new app" && !error && !exchange.res) visit.state = "passed on";
    });
  }

  #shadow(chain: Chain, visit: Visit, name: string, matches: readonly Arrival[]): void {
    this.#shadows.follow(chain, name, {
      // A shadow runs what would run were its route live.
      courseAt: (copy, route) => {
        if (this.#isLeftToOld(copy, route, matches)) return "skip";
        const stage = this.stages.get(route.name, copy.req.method);
        return stage === "shadow" || this.#isLive(copy, visit, stage) ? "run" : "leave";
      },
      isWanted: () => visit.route === name,
      departure: visit,
    });
  }

  /** Records that the request has reached a route, and returns whether the new side is to respond. */
  #place(exchange: Exchange, visit: Visit, { name }: Arrival): boolean {
    const stage = this.stages.get(name, exchange.req.method);
    const isLive = this.#isLive(exchange, visit, stage);
    visit.route = name;
    visit.state = isLive ? "in new app" : "held back";
    visit.entry?.cancel();
    // A request that chose its side is no fair sample of it.
    const isSample = typeof visit.place === "number";
    visit.entry = isSample ? this.rollbacks?.enter(name, stage, isLive ? "ratpack" : "legacy", visit) : undefined;
    return isLive;
  }

  #isLive(exchange: Exchange, visit: Visit, stage: Stage): boolean {
    if (typeof stage !== "number") return stage === "live";
    visit.place ??= this.#shares.placeOf(exchange);
    return typeof visit.place === "number" ? visit.place < stage : visit.place === "ratpack";
  }

  #isLeftToOld(exchange: Exchange, route: Arrival, matches: readonly Arrival[]): boolean {
    const home = homeAppOf(exchange);
    const oldApp = this.#legacy ?? (home && OldApp.around(home));
    if (!oldApp || isGuard(route)) return false;
    const mayGuard = matches.findIndex(({ name }) => name === route.name) < matches.length - 1;
    return isLeftToOldRoute(oldApp, this.runtime, exchange.req.method, hostOf(exchange)?.base ?? "", route, mayGuard);
  }
}
