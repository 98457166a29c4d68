import type { Context } from "../../lib/index.js";
import { type AppStep, type Exchange, onClosed, type Route, type Site, type Walk } from "../../lib/seam.js";
import { type Difference, differenceOf, type Ignore } from "./compare.js";
import { oldRouteOf } from "./old-route.js";
import { Tally } from "./report.js";
import { matchesOf, nameFor } from "./routes.js";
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

/** The step that sends each request into the app, or past it to the old code. */
export class Gate implements AppStep {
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
    const { req, admits } = exchange;
    const { method } = req;
    const matches = [...matchesOf(this.site, method, req.path)];
    // The last route that the request came to, and whether the new code has the request.
    let reached: string | undefined;
    let isNew = true;
    let place: number | undefined;

    const cameTo = (route: Route): boolean => {
      if (!isNew) return false;
      reached = matches.find((match) => match.route === route)?.name ?? nameFor(this.site, route, req.method);
      const stage = reached ? this.stages.get(reached) : "live";
      if (typeof stage === "number") place ??= this.#placeOf(exchange);
      isNew = typeof stage === "number" ? (place as number) < stage : stage === "live";
      return isNew;
    };
    const cameOut = (): true => {
      exchange.admits = admits;
      isNew = exchange.res !== undefined;
      return true;
    };

    onClosed(exchange.raw, () => {
      const counts = reached ? this.tally.of(reached) : this.tally.ofOld(oldRouteOf(exchange, method));
      counts[isNew ? "ratpack" : "legacy"]++;
    });
    const shadowed = matches.find(({ name }) => this.stages.get(name) === "shadow")?.name;
    if (shadowed) {
      this.#shadow(exchange, shadowed, () => reached === shadowed).catch((error) => exchange.logError(error));
    }
    // If the first route is held back, none of the app runs. One that is reached later is held back there.
    if (matches[0] && !cameTo(matches[0].route)) return true;
    exchange.admits = (route) => cameTo(route as Route);
    walk.push([{ run: cameOut }]);
    return walk.push([this.site]);
  }

  /** A request whose key cannot be had is outside every share. */
  #placeOf(exchange: Exchange): number {
    try {
      return placeOf(this.#options.key?.(exchange as Context<{ state: Record<string, unknown> }>));
    } catch (error) {
      exchange.logError(error);
      return 1;
    }
  }

  async #shadow(exchange: Exchange, route: string, wasReached: () => boolean): Promise<void> {
    const mismatches = await this.#shadowing.follow(exchange, wasReached);
    if (!mismatches) return;
    const counts = this.tally.of(route);
    counts.compared++;
    if (mismatches.length === 0) return;
    counts.differences++;
    await this.#options.onDifference?.(differenceOf(route, exchange.req.originalUrl, mismatches));
  }
}
