import type { AppRuntime, Chain, Exchange } from "../../lib/bridge.js";
import { pathOf } from "../../lib/url/target.js";
import { ChainHandover, type Handover, type SkippableStep } from "../shared/host/handover.js";
import { type Arrival, findArrivals } from "./arrivals.js";
import { enterApp } from "./enter-app.js";
import { Events } from "./events.js";
import { OldApp } from "./legacy/old-app.js";
import { isLeftToOldRoute } from "./legacy/old-self.js";
import { IN_NO_CHAIN } from "./legacy/route-names.js";
import type { MigrationOptions } from "./options.js";
import { Tally } from "./report.js";
import { Rollbacks } from "./rollback.js";
import { Shadows } from "./shadow/shadows.js";
import { Shares } from "./shares.js";
import { type Stage, Stages } from "./stages.js";
import { type Plan, type Visit, Visits } from "./visits.js";

/** The step that sends each request into the app, or past it to the old code. */
export class Gate implements SkippableStep {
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

  canBeSkipped(handover: Handover): boolean {
    const visit = this.#visits.of(handover);
    visit.plan = this.#plan(handover, visit);
    if (!visit.plan) visit.position ??= IN_NO_CHAIN;
    return !visit.plan;
  }

  run(chain: Chain): void {
    const { exchange } = chain;
    const handover = new ChainHandover(exchange);
    const visit = this.#visits.of(handover);
    visit.exchange ??= exchange;
    visit.position ??= { exchange, scope: exchange.scope };
    const plan = visit.plan ?? this.#plan(handover, visit);
    visit.plan = undefined;
    if (plan?.shadow) this.#shadow(chain, visit, plan.shadow);
    if (!plan?.entersApp) return;
    visit.state = "in new app";
    enterApp(
      chain,
      this.runtime,
      (route) => this.#mayRun(handover, visit, route),
      ({ error }) => {
        if (visit.state === "in new app" && !error && !exchange.res) visit.state = "passed on";
      },
    );
  }

  /** Gives nothing for a request that is the old code's alone. */
  #plan(handover: Handover, visit: Visit): Plan | undefined {
    // If it came to a route when it met this link before, it has been dealt with.
    if (visit.route !== undefined) return undefined;
    const { url = "", method = "" } = handover.req;
    const path = pathOf(url);
    const layers = this.runtime.router.layersFor(path, handover.base + url);
    if (layers.length === 0 && this.runtime.hasNoStateToMake) return undefined;
    const arrivals = findArrivals(this.runtime, layers, handover, path);
    const first = arrivals[0];
    if (!first) return this.stages.letsUnroutedIn ? { entersApp: true, shadow: undefined } : undefined;
    const shadowed = arrivals.find(({ name }) => this.stages.get(name, method) === "shadow")?.name;
    const shadow = shadowed && this.#shadows.hasRoom(shadowed) ? shadowed : undefined;
    // If the first route is held back, none of the app runs. One that is reached later is held back there.
    const entersApp = this.#mayRun(handover, visit, first);
    return entersApp || shadow ? { entersApp, shadow } : undefined;
  }

  #shadow(chain: Chain, visit: Visit, name: string): void {
    this.#shadows.follow(chain, name, {
      mayRun: (copy, route) => this.#mayShadow(copy, visit, route),
      isWanted: () => visit.route === name,
      departure: visit,
    });
  }

  #mayRun(handover: Handover, visit: Visit, route: Arrival): boolean {
    const isLeftToOld = this.#isLeftToOld(handover, route);
    visit.route = isLeftToOld ? undefined : route.name;
    const stage = this.stages.get(route.name, handover.req.method as string);
    const mayRun = !isLeftToOld && this.#isLive(handover, visit, stage);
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
    const handover = new ChainHandover(copy);
    const stage = this.stages.get(route.name, copy.req.method);
    return !this.#isLeftToOld(handover, route) && (stage === "shadow" || this.#isLive(handover, visit, stage));
  }

  #isLive(handover: Handover, visit: Visit, stage: Stage): boolean {
    if (typeof stage !== "number") return stage === "live";
    visit.place ??= this.#shares.placeOf(handover.exchange);
    return visit.place < stage;
  }

  #isLeftToOld(handover: Handover, route: Arrival): boolean {
    const { oldApp, runtime } = this;
    return (
      oldApp !== undefined && isLeftToOldRoute(oldApp, runtime, handover.req.method as string, handover.hostBase, route)
    );
  }
}
