import type { App, Context, Linked } from "../../lib/index.js";
import { linkOf, siteOf, stepsOf } from "../../lib/seam.js";
import { Gate, type MigrationOptions } from "./gate.js";
import type { ReportRow } from "./report.js";
import { routesOf } from "./routes.js";
import type { Stage } from "./stages.js";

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
