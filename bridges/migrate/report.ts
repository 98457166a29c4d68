import { inspect } from "node:util";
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
}

type Counts = Omit<ReportRow, "route" | "stage">;

const COLUMNS = ["route", "stage", "ratpack", "legacy", "compared", "differences"] as const;
const NONE: Counts = { ratpack: 0, legacy: 0, compared: 0, differences: 0 };

/** The name of an old route that cannot be read may hold a part of the URL, so clients could otherwise add rows without end. */
const MAX_OLD_ROUTES = 1000;
const MAX_NAME_LENGTH = 200;

export class Tally {
  readonly #counts = new Map<string, Counts>();
  #oldRoutes = 0;

  of(route: string): Counts {
    let counts = this.#counts.get(route);
    if (!counts) {
      counts = { ...NONE };
      this.#counts.set(route, counts);
    }
    return counts;
  }

  ofOld(route: string): Counts {
    const name = route.slice(0, MAX_NAME_LENGTH);
    return this.#counts.get(name) ?? this.of(this.#oldRoutes++ < MAX_OLD_ROUTES ? name : "(other)");
  }

  /** The app's routes in their order, then the old ones, busiest first. It prints as a table. */
  report(stages: ReadonlyMap<string, Stage>, knownOld: readonly string[]): ReportRow[] {
    const moved = [...stages].map(
      ([route, stage]): ReportRow => ({ route, stage, ...(this.#counts.get(route) ?? NONE) }),
    );
    // Traffic shows a prefix that the whole old app is under, which the app itself does not know of.
    const prefixed = [...this.#counts.keys()].filter((name) => !stages.has(name) && !knownOld.includes(name));
    const isBusy = (name: string): boolean => {
      const [method, pattern] = name.split(/ (.*)/s) as [string, string];
      return this.#counts.has(name) || prefixed.some((busy) => busy.startsWith(`${method} `) && busy.endsWith(pattern));
    };
    const idle = knownOld.filter((name) => !isBusy(name));
    const old = [...this.#counts, ...[...new Set(idle)].map((name) => [name, NONE] as const)]
      .filter(([route]) => !stages.has(route))
      .map(([route, counts]): ReportRow => ({ route, stage: "unmoved", ...counts }));
    const rows = [...moved, ...old.sort((a, b) => b.legacy - a.legacy)];
    const print = { value: () => tableOf(rows) };
    return Object.defineProperties(rows, { toString: print, [inspect.custom]: print });
  }
}

function tableOf(rows: readonly ReportRow[]): string {
  const cell = (row: ReportRow, column: (typeof COLUMNS)[number]): string =>
    column === "stage" && typeof row.stage === "number" ? `${+(row.stage * 100).toFixed(2)}%` : String(row[column]);
  const lines = [COLUMNS, ...rows.map((row) => COLUMNS.map((column) => cell(row, column)))];
  const widths = COLUMNS.map((_column, at) => Math.max(...lines.map((line) => line[at]?.length ?? 0)));
  const pad = (text: string, at: number): string => text[at < 2 ? "padEnd" : "padStart"](widths[at] ?? 0);
  return lines.map((line) => line.map(pad).join("  ")).join("\n");
}
