// A browser's recording has requests for other sites too. Only the app's own are played.
import { pathOf } from "../../../../lib/http/url.js";
import type { Outcome } from "../../compare/outcome.js";
import type { Recorded, RecordedRows } from "../har.js";
import { mergeChanges } from "../stores/store.js";
import { findDeparture } from "./course.js";

/** Of each file, the requests of the host that has most for these routes. The others are counted by host. */
export function chooseHosts(
  files: readonly Recorded[][],
  routes: readonly string[],
): { recording: Recorded[]; leftOut: Map<string, number> } {
  const patterns = routes.filter((route) => !/^\w+ \/?\{?\*\w*\}?$/.test(route)).map((route) => toPattern(route, true));
  const leftOut = new Map<string, number>();
  const recording = files.flatMap((entries) => {
    const scores = new Map<string, number>();
    for (const {
      host,
      request: { method, url },
    } of entries) {
      const name = `${method} ${pathOf(url)}`;
      scores.set(host, (scores.get(host) ?? 0) + (patterns.some((pattern) => pattern.test(name)) ? entries.length : 1));
    }
    const [chosen] = [...scores].sort((a, b) => b[1] - a[1])[0] ?? [];
    let skipped: RecordedRows | undefined;
    return entries.flatMap((entry) => {
      const rows =
        skipped && entry.rows ? { ...skipped, changes: mergeChanges(skipped.changes, entry.rows.changes) } : entry.rows;
      skipped = entry.host === chosen ? undefined : rows;
      if (entry.host === chosen) return { ...entry, rows };
      leftOut.set(entry.host, (leftOut.get(entry.host) ?? 0) + 1);
      return [];
    });
  });
  return { recording, leftOut };
}

/** It need only be near enough to tell sites and routes apart. */
function toPattern(route: string, mayHavePrefix: boolean): RegExp {
  const [method, path = ""] = route.split(" ");
  const segments = path
    .split("/")
    .map((segment) => (segment.includes("*") ? ".*" : /[^\w.-]/.test(segment) ? "[^/]*" : segment));
  return new RegExp(
    `^${/^(?!ALL)\w+$/.test(method ?? "") ? method : "\\w+"} ${mayHavePrefix && path !== "/" ? ".*" : ""}${segments.join("/")}/?$`,
    "i",
  );
}

/** The route that a request was most likely meant for, if middleware that runs before any route has now turned it away. */
export function findMissedRoute(recorded: Recorded, got: Outcome, routes: readonly string[]): string | undefined {
  if (!findDeparture(recorded, got)) return undefined;
  const name = `${recorded.request.method} ${pathOf(recorded.request.url)}`;
  const literalLength = (route: string): number => route.replace(/[:*]\w*/g, "").length;
  const closest = routes.toSorted((a, b) => literalLength(b) - literalLength(a));
  return (
    closest.find((route) => toPattern(route, false).test(name)) ??
    closest.find((route) => toPattern(route, true).test(name))
  );
}
