import { makeLink, runtimeOf, toSteps } from "../../lib/bridge.js";
import type { App, Context, Linked } from "../../lib/index.js";
import { Gate } from "./gate.js";
import { type ReviewRow, review, unmovedRoutes } from "./legacy/review.js";
import type { MigrationOptions } from "./options.js";
import type { ReportRow } from "./report.js";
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
  /** For each moved route that has any, the old route's middleware that it does without. It needs `legacy`. */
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
  return {
    link: makeLink([gate]),
    setStage: (route, stage) => gate.stages.set(route, stage),
    report: () => gate.tally.report(gate.stages.all(), gate.oldApp ? unmovedRoutes(runtime, gate.oldApp) : []),
    review() {
      if (!gate.oldApp) throw new Error("review() reads the old app. Give that to migration() as the legacy option.");
      return review(runtime, gate.oldApp);
    },
  };
}
