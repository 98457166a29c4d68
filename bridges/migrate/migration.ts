import { makeLink, runtimeOf, toSteps } from "../../lib/bridge.js";
import type { App, Context, Linked } from "../../lib/index.js";
import { Differences } from "./difference.js";
import { Gate } from "./gate.js";
import { INNER, type InnerMigration } from "./inner.js";
import { type OldLayer, oldRouteName } from "./legacy/layer.js";
import { listMovedRoutes, listUnmoved, type MovedRoute } from "./legacy/moved-routes.js";
import { type ReviewRow, review, withoutReviewed } from "./legacy/review.js";
import { checkOptions, type MigrationOptions } from "./options.js";
import type { ReportRow } from "./report.js";
import type { Stage } from "./stages.js";

type Reading = [layers: readonly OldLayer[], routes: readonly MovedRoute[]];

/** An app whose routes are being moved into service. */
export interface Migration {
  /** The app, behind its stages. Put it in front of the old code. */
  readonly link: Linked<Context, undefined>;
  /** Changes the stage of a route, or of `"*"`, from the next request on. */
  setStage(route: string, stage: Stage): void;
  /**
   * Applies `changes` on top of the `stages` that the migration was made with, replacing all earlier changes. Returns
   * the names that it skipped because no route has them. If a stage is not valid it throws, and changes nothing.
   */
  setStages(changes: Readonly<Record<string, Stage>>): string[];
  /**
   * One row for each route of the app, and for each old route that traffic has reached. Once the old app is known, its
   * other routes are listed too. The result prints as a table.
   */
  report(): ReportRow[];
  /**
   * Lists, by moved route, the middleware that only the old route ran, and what has to be checked by hand. It needs the
   * old app.
   */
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
  checkOptions(options);
  const gate = new Gate(runtime, options);
  const { events, stages, rollbacks, tally } = gate;
  const differences = new Differences(options);
  events.watch(tally);
  events.watch(differences);
  if (options.onAnswer) {
    events.watch({
      onAnswer: ({ route, side, status, ms }) => options.onAnswer?.({ route, side, status, ms }),
    });
  }
  const readOldApp = (): Reading | undefined => {
    const layers = gate.oldApp?.reread();
    return layers && [layers, listMovedRoutes(runtime, layers)];
  };
  const reportOn = ([layers, routes]: Reading = [[], []]): ReportRow[] =>
    tally.report(stages.all(), listUnmoved(routes, layers).map(oldRouteName));
  const reviewOf = ([layers, routes]: Reading): ReviewRow[] =>
    withoutReviewed(review(runtime, layers, routes, stages), options.reviewed);
  const move: Migration = {
    link: makeLink([gate]),
    setStage(route, stage) {
      stages.set(route, stage);
      rollbacks?.stagesChanged();
    },
    setStages(changes) {
      const unknown = stages.replaceChanges(changes);
      rollbacks?.stagesChanged();
      return unknown;
    },
    report: () => reportOn(readOldApp()),
    review() {
      const reading = readOldApp();
      if (!reading) throw new Error("review() reads the old app. Give that to migration() as the legacy option.");
      return reviewOf(reading);
    },
  };
  return Object.defineProperty(move, INNER, {
    value: {
      runtime,
      events,
      stages,
      differences,
      options,
      reportAndReview() {
        const reading = readOldApp();
        return { report: reportOn(reading), review: reading ? reviewOf(reading) : null };
      },
    } satisfies InnerMigration,
  });
}
