import { type Context, type Halt, halt, reply } from "../../../lib/index.js";
import { innerMigration } from "../inner.js";
import type { Migration } from "../migration.js";
import { renderPage } from "./page.js";

const HEADERS = {
  "cache-control": "no-store",
  "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'",
  vary: "Accept",
};

/**
 * A link that shows this process's part in a migration, as a page or as JSON. It shows values from clients'
 * responses, so put it behind a guard.
 * @example
 * const move = migration(app, { stages: { "*": "shadow" } });
 * legacy.use("/admin/move", toExpress(statusPage(move)));
 */
export function statusPage(move: Migration): (ctx: Context) => Halt {
  const { stages, differences, reportAndReview } = innerMigration(move, "statusPage()");
  return ({ req }) => {
    const status = { ...reportAndReview(), differences: [...differences.messages] };
    const accept = req.header("accept") ?? "";
    const prefersJson = weightOf("application/json", accept) > weightOf("text/html", accept);
    return halt(reply(prefersJson ? status : renderPage(status, stages.rolledBack), { headers: HEADERS }));
  };
}

/** The weight of a type in an Accept header. A type that is named outranks one that only a wildcard matches. */
function weightOf(type: string, accept: string): number {
  const ranges = accept
    .toLowerCase()
    .split(",")
    .map((range) => range.split(";").map((part) => part.trim()));
  for (const [rank, name] of [type, type.replace(/\/.*/, "/*"), "*/*"].entries()) {
    const range = ranges.find(([first]) => first === name);
    if (range) return Number(range.find((part) => part.startsWith("q="))?.slice(2) ?? 1) * (1 - rank / 10_000);
  }
  return 0;
}
