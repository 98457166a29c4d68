import type { ReportRow } from "./report.js";
import { showStage } from "./stages.js";

const TERMINAL_WIDTH = 80;
const GAP = "  ";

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
