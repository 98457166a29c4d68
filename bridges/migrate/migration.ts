import { makeLink, runtimeOf, toSteps } from "../../lib/bridge.js";
import type { App, Context, Linked } from "../../lib/index.js";
import { toDifference } from "./difference.js";
import { Gate } from "./gate.js";
import { INNER, type InnerMigration } from "./inner.js";
import { oldRouteName } from "./legacy/layer.js";
import { listMovedRoutes, listUnmoved } from "./legacy/moved-routes.js";
import { type ReviewRow, review } from "./legacy/review.js";
import type { MigrationOptions } from "./options.js";
import { type ReportRow, Tally } from "./report.js";
import type { Stage } from "./stages.js";

/** An app whose routes are being moved into service. */
export interface Migration {
  /** The app, behind its stages. Put it in front of the old code. */
  readonly link: Linked<Context, undefined>;
  /** Changes the stage of a route, or of `"*"`, from the next request on. */
  setStage(route: string, stage: Stage): void;
  /**
   * One row for each route of the app, and each old route that traffic has reached. With `legacy`, also
   * those that it has not. It prints as a table.
   */
  report(): ReportRow[];
  /** For each moved route that has any, the middleware that the old route ran and it does not, and what cannot be told. It needs `legacy`. */
  review(): ReviewRow[];
}

/**
 * Puts each route of an app into service by stages, beside the old code that it replaces.
 * @example
 * const move = migration(app, { legacy, stages: { "*": "shadow" }, onDifference: console.warn });
 * legacy.use(toExpress(move.link));
 */
export function migration<A, S extends object>(app: App<A, S>, options: MigrationOptions = {}): Migration {
  const runtime = runtimeOf(toSteps([app], "migration()")[0]);
  if (!runtime) throw new TypeError("migration() takes an App, whose routes are what the stages name");
  const gate = new Gate(runtime, options);
  for (const [route, stage] of Object.entries(options.stages ?? {})) gate.stages.set(route, stage);
  const tally = new Tally();
  gate.events.watch(tally);
  gate.events.watch({
    onShadow(event) {
      const difference = options.onDifference && toDifference(event);
      return difference && options.onDifference?.(difference);
    },
  });
  const move: Migration = {
    link: makeLink([gate]),
    setStage: (route, stage) => gate.stages.set(route, stage),
    report() {
      const layers = gate.oldApp?.reread() ?? [];
      const unmoved = gate.oldApp ? listUnmoved(listMovedRoutes(runtime, layers), layers) : [];
      return tally.report(gate.stages.all(), unmoved.map(oldRouteName));
    },
    review() {
      if (!gate.oldApp) throw new Error("review() reads the old app. Give that to migration() as the legacy option.");
      return review(runtime, gate.oldApp.reread(), gate.stages);
    },
  };
  return Object.defineProperty(move, INNER, { value: { events: gate.events, options } satisfies InnerMigration });
}
