// Counts a migration's traffic by route, and prints the counts as a table.

import { inspect } from "node:util";
import type { AnswerEvent, ShadowEvent, Side, Watcher } from "./events.js";
import { type Stage, showStage } from "./stages.js";

/** The traffic of one route since the migration was made. */
export interface ReportRow {
  /** Such as `GET /users/:id`. */
  route: string;
  /** `"unmoved"` for a route that only the old code has. */
  stage: Stage | "unmoved";
  /** Requests that the new side responded to. */
  ratpack: number;
  /** Requests that the old side responded to. */
  legacy: number;
  /** Requests whose shadow ran and was compared. */
  compared: number;
  /** Compared requests whose responses differed. */
  differences: number;
  /** Requests whose shadow was skipped, by reason. */
  skipped: Record<string, number>;
  /** 5xx responses, and responses that the server aborted. */
  failed: { ratpack: number; legacy: number };
  /** 4xx responses. */
  refused: { ratpack: number; legacy: number };
}

/** The name of an old route that cannot be read may hold a part of the URL, so clients could otherwise add names without end. */
const MAX_OLD_ROUTES = 1000;
const MAX_NAME_LENGTH = 200;

type Counts = Omit<ReportRow, "stage">;

const noCounts = (route: string): Counts => ({
  route,
  ratpack: 0,
  legacy: 0,
  compared: 0,
  differences: 0,
  skipped: {},
  failed: { ratpack: 0, legacy: 0 },
  refused: { ratpack: 0, legacy: 0 },
});

const TERMINAL_WIDTH = 80;
const GAP = "  ";

/** Counts a migration's responses and shadows. */
export class Tally implements Watcher {
  readonly #counts = new Map<string, Counts>();
  #oldRoutes = 0;

  /** Returns the name of the row that the response was counted in. */
  countAnswer(route: string, isMoved: boolean, side: Side, health: AnswerEvent["health"]): string {
    const counts = this.#counts.get(route) ?? this.#countsFor(isMoved ? route : this.#bounded(route));
    counts[side]++;
    if (health === "failed" || health === "refused") counts[health][side]++;
    return counts.route;
  }

  onShadow({ route, verdict }: ShadowEvent): void {
    const counts = this.#countsFor(route);
    if (verdict.kind === "skipped") counts.skipped[verdict.reason] = (counts.skipped[verdict.reason] ?? 0) + 1;
    else counts.compared++;
    if (verdict.kind === "differs") counts.differences++;
  }

  /** The app's routes in their order, then the old ones, busiest first. It prints as a table. */
  report(stages: ReadonlyMap<string, Stage>, knownOld: readonly string[]): ReportRow[] {
    const toRow = (route: string, stage: ReportRow["stage"]): ReportRow =>
      Object.assign(
        { route, stage },
        this.#counts.has(route) ? structuredClone(this.#counts.get(route) as Counts) : noCounts(route),
      );
    const busy = [...this.#counts.keys()].filter((name) => !stages.has(name));
    // Names from traffic may have a prefix that the old app or router does not know that it is under.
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

  #bounded(oldRoute: string): string {
    const name = oldRoute.slice(0, MAX_NAME_LENGTH);
    return this.#counts.has(name) || this.#oldRoutes++ < MAX_OLD_ROUTES ? name : "(other)";
  }

  #countsFor(route: string): Counts {
    if (!this.#counts.has(route)) this.#counts.set(route, noCounts(route));
    return this.#counts.get(route) as Counts;
  }
}

export const countSkipped = ({ skipped }: ReportRow): number =>
  Object.values(skipped).reduce((sum, count) => sum + count, 0);

/** A route that is too long for its column has a line to itself. */
export function toTable(rows: readonly ReportRow[]): string {
  const columns: Record<string, (row: ReportRow) => unknown> = {
    stage: ({ stage }) => showStage(stage),
    ratpack: ({ ratpack }) => ratpack,
    legacy: ({ legacy }) => legacy,
    ...(rows.some(({ failed }) => failed.ratpack + failed.legacy > 0) && {
      failed: ({ failed }) => `${failed.ratpack}/${failed.legacy}`,
    }),
    compared: ({ compared }) => compared,
    differences: ({ differences }) => differences,
    ...(rows.some(countSkipped) && { skipped: countSkipped }),
  };
  const padded = Object.entries(columns).map(([title, read]) => {
    const cells = [title, ...rows.map((row) => String(read(row)))];
    const width = Math.max(...cells.map(({ length }) => length));
    return cells.map((text) => (title === "stage" ? text.padEnd(width) : text.padStart(width)));
  });
  const figures = (line: number): string => padded.map((column) => GAP + column[line]).join("");
  const names = ["route", ...rows.map(({ route }) => route)];
  const room = TERMINAL_WIDTH - figures(0).length;
  const width = Math.max("route".length, ...names.map(({ length }) => length).filter((length) => length <= room));
  const fit = (name: string): string => (name.length > width ? `${name}\n${" ".repeat(width)}` : name.padEnd(width));
  return names.map((name, line) => fit(name) + figures(line)).join("\n");
}
