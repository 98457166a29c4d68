import { inspect } from "node:util";
import type { AnswerEvent, ShadowEvent, Watcher } from "./events.js";
import type { Stage } from "./stages.js";

/** The traffic of one route since the migration was made. */
export interface ReportRow {
  /** Such as `GET /users/:id`. */
  route: string;
  /** `"unmoved"` for a route that only the old code has. */
  stage: Stage | "unmoved";
  /** Requests that the new code answered. */
  ratpack: number;
  /** Requests that the old code answered. */
  legacy: number;
  /** Requests whose shadow ran and was compared. */
  compared: number;
  /** Those of them that differed. */
  differences: number;
  /** Requests whose shadow could not tell, by the reason. */
  skipped: Record<string, number>;
}

type Counts = Omit<ReportRow, "route" | "stage">;

const noCounts = (): Counts => ({ ratpack: 0, legacy: 0, compared: 0, differences: 0, skipped: {} });

/** The name of an old route that cannot be read may hold a part of the URL, so clients could otherwise add rows without end. */
const MAX_OLD_ROUTES = 1000;
const MAX_NAME_LENGTH = 200;

/** Counts a migration's events. */
export class Tally implements Watcher {
  readonly #counts = new Map<string, Counts>();
  #oldRoutes = 0;

  onAnswer({ route, isMoved, side }: AnswerEvent): void {
    const name = isMoved ? route : route.slice(0, MAX_NAME_LENGTH);
    const hasRoom = isMoved || this.#counts.has(name) || this.#oldRoutes++ < MAX_OLD_ROUTES;
    this.#countsFor(hasRoom ? name : "(other)")[side]++;
  }

  onShadow({ route, verdict }: ShadowEvent): void {
    const counts = this.#countsFor(route);
    if (verdict.kind === "skipped") counts.skipped[verdict.reason] = (counts.skipped[verdict.reason] ?? 0) + 1;
    else counts.compared++;
    if (verdict.kind === "differs") counts.differences++;
  }

  /** The app's routes in their order, then the old ones, busiest first. It prints as a table. */
  report(stages: ReadonlyMap<string, Stage>, knownOld: readonly string[]): ReportRow[] {
    const toRow = (route: string, stage: ReportRow["stage"]): ReportRow => ({
      route,
      stage,
      ...structuredClone(this.#counts.get(route) ?? noCounts()),
    });
    const busy = [...this.#counts.keys()].filter((name) => !stages.has(name));
    // Traffic shows a prefix that an old app or router is under, which that itself does not know of.
    const prefixed = busy.filter((name) => !knownOld.includes(name));
    const isIdle = (name: string): boolean => {
      const [method, pattern] = name.split(/ (.*)/s) as [string, string];
      return (
        !stages.has(name) &&
        !prefixed.some((one) => one.startsWith(`${method} `) && one.endsWith(pattern.replace(/^\/…/, "")))
      );
    };
    const old = [...new Set([...busy, ...knownOld.filter(isIdle)])].map((route) => toRow(route, "unmoved"));
    const rows = [
      ...[...stages].map(([route, stage]) => toRow(route, stage)),
      ...old.sort((a, b) => b.legacy - a.legacy),
    ];
    const print = { value: () => toTable(rows) };
    return Object.defineProperties(rows, { toString: print, [inspect.custom]: print });
  }

  #countsFor(route: string): Counts {
    if (!this.#counts.has(route)) this.#counts.set(route, noCounts());
    return this.#counts.get(route) as Counts;
  }
}

function toTable(rows: readonly ReportRow[]): string {
  const skips = ({ skipped }: ReportRow): number => Object.values(skipped).reduce((sum, count) => sum + count, 0);
  const columns: Record<string, (row: ReportRow) => unknown> = {
    route: ({ route }) => route,
    stage: ({ stage }) => (typeof stage === "number" ? `${+(stage * 100).toFixed(2)}%` : stage),
    ratpack: ({ ratpack }) => ratpack,
    legacy: ({ legacy }) => legacy,
    compared: ({ compared }) => compared,
    differences: ({ differences }) => differences,
    ...(rows.some(skips) && { skipped: skips }),
  };
  const cells = Object.entries(columns).map(([title, read]) => [title, ...rows.map((row) => String(read(row)))]);
  const padded = cells.map((column, at) => {
    const width = Math.max(...column.map(({ length }) => length));
    return column.map((text) => (at < 2 ? text.padEnd(width) : text.padStart(width)));
  });
  return [undefined, ...rows].map((_row, line) => padded.map((column) => column[line]).join("  ")).join("\n");
}
