import { type AppRuntime, type Chain, type Exchange, matchRoutes, type Step } from "../../lib/bridge.js";
import { hostOf } from "../shared/host/host.js";
import { type Arrival, enterApp } from "./enter-app.js";
import { Events } from "./events.js";
import { OldApp } from "./legacy/old-app.js";
import { isLeftToOldRoute } from "./legacy/old-self.js";
import type { MigrationOptions } from "./options.js";
import { Tally } from "./report.js";
import { Rollbacks } from "./rollback.js";
import { Shadows } from "./shadow/shadows.js";
import { Shares } from "./shares.js";
import { routeName, type Stage, Stages } from "./stages.js";
import { type Plan, type Visit, Visits } from "./visits.js";

/** The step that sends each request into the app, or past it to the old code. */
export class Gate implements Step {
  readonly isRouting = true;
  readonly runtime: AppRuntime;
  readonly stages: Stages;
  readonly events = new Events();
  readonly tally = new Tally();
  readonly oldApp: OldApp | undefined;
  readonly rollbacks: Rollbacks | undefined;
  readonly #shares: Shares;
  readonly #shadows: Shadows;
  readonly #visits = new Visits(this.tally, this.events);

  constructor(runtime: AppRuntime, options: MigrationOptions) {
    this.runtime = runtime;
    this.stages = new Stages(runtime, options.stages ?? {});
    this.oldApp = options.legacy === undefined ? undefined : OldApp.given(options.legacy);
    this.rollbacks = options.rollback ? new Rollbacks(this.stages, options.onRollback?.bind(options)) : undefined;
    this.#shares = new Shares(runtime, options);
    this.#shadows = new Shadows(runtime, this.events, options);
  }

  canBeSkipped(exchange: Exchange): boolean {
    const visit = this.#visits.of(exchange);
    visit.plan = this.#plan(exchange, visit);
    return visit.plan === undefined;
  }

  run(chain: Chain): void {
    const { exchange } = chain;
    const visit = this.#visits.of(exchange);
    const plan = visit.plan ?? this.#plan(exchange, visit);
    visit.plan = undefined;
    if (plan?.shadow) this.#shadow(chain, visit, plan.shadow);
    if (!plan?.entersApp) return;
    visit.state = "in new app";
    enterApp(
      chain,
      this.runtime,
      (route) => this.#mayRun(exchange, visit, route),
      ({ error }) => {
        if (visit.state === "in new app" && !error && !exchange.res) visit.state = "passed on";
      },
    );
  }

  /** Gives nothing for a request that is the old code's alone. */
  #plan(exchange: Exchange, visit: Visit): Plan | undefined {
    // If it came to a route when it met this link before, it has been dealt with.
    if (visit.route !== undefined) return undefined;
    const { method, path, url } = exchange.req;
    const layers = this.runtime.router.layersFor(path, exchange.scope.base + url);
    if (layers.length === 0 && this.runtime.hasNoStateToMake) return undefined;
    const matches = matchRoutes(this.runtime, method, path, exchange.scope.options, layers).map((route) => ({
      name: routeName(route),
      pattern: route.path,
      path,
      base: exchange.scope.base,
    }));
    const [first] = matches;
    if (!first) return this.stages.letsUnroutedIn ? { entersApp: true, shadow: undefined } : undefined;
    const shadowed = matches.find(({ name }) => this.stages.get(name, method) === "shadow")?.name;
    const shadow = shadowed && this.#shadows.hasRoom(shadowed) ? shadowed : undefined;
    // If the first route is held back, none of the app runs. One that is reached later is held back there.
    const entersApp = this.#mayRun(exchange, visit, first);
    return entersApp || shadow ? { entersApp, shadow } : undefined;
  }

  #shadow(chain: Chain, visit: Visit, name: string): void {
    this.#shadows.follow(chain, name, {
      mayRun: (copy, route) => this.#mayShadow(copy, visit, route),
      isWanted: () => visit.route === name,
      departure: visit,
    });
  }

  #mayRun(exchange: Exchange, visit: Visit, route: Arrival): boolean {
    const isLeftToOld = this.#isLeftToOld(exchange, route);
    visit.route = isLeftToOld ? undefined : route.name;
    const stage = this.stages.get(route.name, exchange.req.method);
    const mayRun = !isLeftToOld && this.#isLive(exchange, visit, stage);
    visit.state = mayRun ? "in new app" : "held back";
    visit.entry = this.rollbacks?.enter(
      route.name,
      isLeftToOld ? "off" : stage,
      mayRun ? "ratpack" : "legacy",
      visit.entry,
    );
    return mayRun;
  }

  /** A shadow runs what would run were its route live. */
  #mayShadow(copy: Exchange, visit: Visit, route: Arrival): boolean {
    const stage = this.stages.get(route.name, copy.req.method);
    return !this.#isLeftToOld(copy, route) && (stage === "shadow" || this.#isLive(copy, visit, stage));
  }

  #isLive(exchange: Exchange, visit: Visit, stage: Stage): boolean {
    if (typeof stage !== "number") return stage === "live";
    visit.place ??= this.#shares.placeOf(exchange);
    return visit.place < stage;
  }

  #isLeftToOld(exchange: Exchange, route: Arrival): boolean {
    const { oldApp, runtime } = this;
    return (
      oldApp !== undefined &&
      isLeftToOldRoute(oldApp, runtime, exchange.req.method, hostOf(exchange)?.base ?? "", route)
    );
  }
}
