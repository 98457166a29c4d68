// Takes out of a review what a person has checked.
import type { ReviewRow } from "./review.js";

/** By route, the entries of the review that a person has checked. */
export type Reviewed = Readonly<Record<string, readonly string[]>>;

export function checkReviewed(reviewed: Reviewed = {}): void {
  const isList = (entries: unknown): boolean =>
    Array.isArray(entries) && entries.every((one) => typeof one === "string");
  if (typeof reviewed === "object" && !Array.isArray(reviewed) && Object.values(reviewed).every(isList)) return;
  throw new TypeError('reviewed lists entries of the review by route, as in { "GET /users/:id": ["requireUser"] }');
}

/** An entry that matches nothing is reported, since it would hide the next mistake that has its name. */
export function withoutReviewed(rows: readonly ReviewRow[], reviewed: Reviewed = {}): ReviewRow[] {
  const routes = new Set([...rows.map(({ route }) => route), ...Object.keys(reviewed)]);
  const byRoute = new Map(rows.map((row) => [row.route, row]));
  return [...routes].flatMap((route) => {
    const { missing = [], unsure = [] } = byRoute.get(route) ?? {};
    const entries = reviewed[route] ?? [];
    const isOpen = (text: string): boolean => !entries.some((entry) => matches(entry, text));
    const stale = entries.filter((entry) => ![...missing, ...unsure].some((text) => matches(entry, text)));
    const doubts = [
      ...unsure.filter(isOpen),
      ...stale.map((entry) => `reviewed lists "${entry}", which matches nothing.`),
    ];
    const row = { route, missing: missing.filter(isOpen) };
    return doubts.length > 0 ? { ...row, unsure: doubts } : row.missing.length > 0 ? row : [];
  });
}

/** An entry is the whole text, or the name of its function, which ends before any source. */
function matches(entry: string, text: string): boolean {
  const name = text.replace(/^It bridges a look-alike of (.*)\. Check that .*/s, "$1");
  return entry === text || entry === name || name.startsWith(`${entry}: `);
}
