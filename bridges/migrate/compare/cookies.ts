// Cookies are compared by name, value, attributes and lifetime, in any order and spelling.
import { headerLines } from "../../../lib/http/headers/headers.js";
import { type Comparison, pick, type Sides } from "./comparison.js";
import type { Outcome } from "./outcome.js";

const AT = "header set-cookie";

/** Lifetimes this close count as equal, since one cookie was set a moment later. */
const TOLERANCE_MS = 60_000;

interface SetCookie {
  readonly name: string;
  /** Empty if the cookie is being deleted. */
  readonly value: string;
  /** Sorted, and without `Max-Age` and `Expires`. */
  readonly attributes: string;
  /** 0 if it is being deleted, and infinite if it lasts as long as the browser's session. */
  readonly expires: number;
}

const timeOf = ({ clock, time }: Outcome): number => clock ?? time;

export function compareCookies(comparison: Comparison, outcomes: Sides<Outcome>): void {
  const cookies = pick(outcomes, (outcome) =>
    readSetCookies({ headers: outcome.headers, time: timeOf(outcome) }).sort((a, b) =>
      `${a.name};${a.attributes}`.localeCompare(`${b.name};${b.attributes}`),
    ),
  );
  const shown = pick(outcomes, ({ headers }) => {
    const lines = headerLines(headers, "set-cookie").map((line) => line.replace(/=[^;]*/, "=…"));
    return lines.length > 0 ? lines.join(", ") : undefined;
  });
  const shift = timeOf(outcomes.ratpack) - timeOf(outcomes.legacy);
  const livesAlike = ({ expires }: SetCookie, at: number): boolean => {
    const other = cookies.ratpack[at]?.expires ?? Number.NaN;
    return expires === other || Math.abs(other - expires - shift) < TOLERANCE_MS;
  };
  const outlines = pick(cookies, (list) => list.map(({ name, attributes }) => `${name};${attributes}`).join("\n"));
  const finding = { at: AT, legacy: shown.legacy, ratpack: shown.ratpack };
  if (outlines.legacy !== outlines.ratpack) comparison.addUnlessUnsteady(finding, outlines);
  else if (!cookies.legacy.every(livesAlike)) comparison.add(finding);
  else
    comparison.texts(
      AT,
      pick(cookies, (list) => list.map(({ value }) => `<${value}>`).join("")),
      // Dates that are a moment apart would look like the cause.
      pick(shown, (lines) => lines?.replace(/; *expires=[^;]*?GMT/gi, "")),
    );
}

export function readSetCookies({ headers, time }: Pick<Outcome, "headers" | "time">): SetCookie[] {
  return headerLines(headers, "set-cookie").map((line) => {
    const [[name, value] = ["", ""], ...rest] = line.split(";").map(splitAtEquals);
    const given = new Map(
      rest.map(([key, text]) => [key.toLowerCase(), /^path$/i.test(key) ? text : text.toLowerCase()]),
    );
    const maxAge = given.get("max-age");
    const end = maxAge ? time + Number(maxAge) * 1000 : Date.parse(given.get("expires") ?? "");
    // To delete a cookie, only its name, path and domain count.
    const isDeleted = end <= time;
    const counts = (key: string): boolean =>
      isDeleted ? ["path", "domain"].includes(key) : !["", "max-age", "expires"].includes(key);
    const attributes = [...given]
      .filter(([key]) => counts(key))
      .sort()
      .join(";");
    return {
      name,
      value: isDeleted ? "" : value,
      attributes,
      expires: isDeleted ? 0 : end || Number.POSITIVE_INFINITY,
    };
  });
}

export function splitAtEquals(part: string): [name: string, value: string] {
  const at = part.includes("=") ? part.indexOf("=") : part.length;
  return [part.slice(0, at).trim(), part.slice(at + 1).trim()];
}
