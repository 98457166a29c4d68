import type { App, Context, Linked } from "../../lib/index.js";
import {
  type AppStep,
  type Exchange,
  linkOf,
  onClosed,
  type Site,
  siteOf,
  stepsOf,
  type Walk,
} from "../../lib/seam.js";
import { type Difference, differenceOf, type Ignore } from "./compare.js";
import { oldRouteOf } from "./old-route.js";
import { type ReportRow, Tally } from "./report.js";
import { matchesOf, routesOf } from "./routes.js";
import { type Limits, Shadowing } from "./shadowing.js";
import { placeOf, type Stage, Stages } from "./stages.js";

/** What `migration` takes beside the app. */
export interface MigrationOptions {
  /** By route, such as `"GET /users/:id"`. A route that is not named is live. */
  stages?: Readonly<Record<string, Stage>>;
  /** Requests with the same key stay on the same side of a share. Without one, each is placed by chance. */
  key?(ctx: Context<{ state: Record<string, unknown> }>): string | number | null | undefined;
  /** Hears of each shadowed request whose two responses differ. */
  onDifference?(difference: Difference): unknown;
  ignore?: Ignore;
  limits?: Limits;
}

/** An app whose routes are being moved into service. */
export interface Migration {
  /** The app, behind its stages. Put it in front of the old code. */
  readonly link: Linked<Context, undefined>;
  /** Changes a route's stage, from the next request on. */
  setStage(route: string, stage: Stage): void;
  /** One row for each route of the app, and each old route that traffic has reached. It prints as a table. */
  report(): ReportRow[];
}

/**
 * Puts each route of an app into service by stages, beside the old code that it replaces.
 * @example
 * const move = migration(app, { stages: { "GET /users/:id": "shadow" }, onDifference: console.warn });
 * legacy.use(toExpress(move.link));
 */
export function migration<A, S extends object>(app: App<A, S>, options: MigrationOptions = {}): Migration {
  const site = siteOf(stepsOf([app], "migration()")[0]);
  if (!site) throw new TypeError("migration() takes an App, whose routes are what the stages name");
  const gate = new Gate(site, options);
  for (const [route, stage] of Object.entries(options.stages ?? {})) gate.stages.set(route, stage);
  return {
    link: linkOf([gate]),
    setStage: (route, stage) => gate.stages.set(route, stage),
    report: () => gate.tally.report(new Map([...routesOf(site)].map(({ name }) => [name, gate.stages.get(name)]))),
  };
}

/** Sends each request into the app or past it. That is decided first, so the app has no effect on one that goes past. */
class Gate implements AppStep {
  readonly site: Site;
  readonly stages: Stages;
  readonly tally = new Tally();
  readonly #options: MigrationOptions;
  readonly #shadowing: Shadowing;

  constructor(site: Site, options: MigrationOptions) {
    this.site = site;
    this.stages = new Stages(site);
    this.#options = options;
    this.#shadowing = new Shadowing(site, options.ignore ?? {}, options.limits ?? {});
  }

  run(walk: Walk): true {
    const { exchange } = walk;
    const { method, path } = exchange.req;
    const [first] = matchesOf(this.site, method, path);
    const stage = first ? this.stages.get(first.name) : "live";
    let isNew = stage === "live" || (typeof stage === "number" && this.#isWithin(stage, exchange));

    onClosed(exchange.raw, () => {
      const counts = first ? this.tally.of(first.name) : this.tally.ofOld(oldRouteOf(exchange, method));
      counts[isNew ? "ratpack" : "legacy"]++;
    });
    if (first && stage === "shadow") this.#shadow(exchange, first.name).catch((error) => exchange.logError(error));
    if (!isNew) return true;

    // A rewrite, or a route that gives no answer, must not lead into a route that is held back.
    const { skips } = exchange;
    exchange.skips = (route) => route !== first?.route && this.stages.isStaged(route);
    const cameOut = (): true => {
      exchange.skips = skips;
      isNew = exchange.res !== undefined;
      return true;
    };
    walk.push([{ run: cameOut }]);
    return walk.push([this.site]);
  }

  #isWithin(share: number, exchange: Exchange): boolean {
    try {
      return placeOf(this.#options.key?.(exchange as Context<{ state: Record<string, unknown> }>)) < share;
    } catch (error) {
      exchange.logError(error);
      return false;
    }
  }

  async #shadow(exchange: Exchange, route: string): Promise<void> {
    const mismatches = await this.#shadowing.follow(exchange);
    if (!mismatches) return;
    const counts = this.tally.of(route);
    counts.compared++;
    if (mismatches.length === 0) return;
    counts.differences++;
    await this.#options.onDifference?.(differenceOf(route, exchange.req.originalUrl, mismatches));
  }
}
