// Headers are compared by what they mean to a client.
import { type HeaderStore, HOP_BY_HOP, headerLines } from "../../../lib/http/headers/headers.js";
import { type Comparison, pick, type Sides } from "./comparison.js";
import { compareCookies } from "./cookies.js";
import type { Answer, Outcome } from "./outcome.js";

/** Headers that depend on the time, on compression or on the connection. */
const TRANSPORT_HEADERS = [
  "date",
  "etag",
  "x-powered-by",
  "content-length",
  "content-encoding",
  "trailer",
  ...HOP_BY_HOP,
];

const SKIPPED = {
  response: new Set(TRANSPORT_HEADERS),
  // Clients ignore a redirect's body, so its type does not count.
  redirect: new Set([...TRANSPORT_HEADERS, "content-type"]),
  "error page": new Set([...TRANSPORT_HEADERS, "x-content-type-options"]),
  // The error page, which has not been made yet, sets these itself.
  error: new Set([...TRANSPORT_HEADERS, "content-type", "content-security-policy", "x-content-type-options"]),
};

/** How long the request took, as `X-Response-Time` and `Server-Timing` say it. Two runs often agree on it by chance. */
const DURATION = /\b[\d.]{1,20}ms\b|\bdur=[\d.]+/g;

export function compareHeaders(comparison: Comparison, outcomes: Sides<Outcome>, kind: keyof typeof SKIPPED): void {
  const stores = pick(outcomes, ({ headers }) => headers);
  for (const name of new Set([...stores.ratpack.getHeaderNames(), ...stores.legacy.getHeaderNames()])) {
    if (comparison.ignore.hasHeader(name) || SKIPPED[kind].has(name)) continue;
    if (name === "set-cookie") {
      compareCookies(comparison, outcomes);
      continue;
    }
    const shown = pick(stores, (store) => (store.hasHeader(name) ? headerLines(store, name).join(", ") : undefined));
    if (shown.legacy === shown.ratpack && shown.legacy === shown.again) continue;
    const meanings = pick(stores, (store) => toMeaning(store, name, kind));
    const finding = { at: `header ${name}`, legacy: shown.legacy, ratpack: shown.ratpack };
    const texts = pick(meanings, (text = "") => (comparison.hasSecondRun ? text.replace(DURATION, "") : text));
    const arePresent = pick(meanings, (text) => text !== undefined);
    if (arePresent.legacy === arePresent.ratpack) comparison.texts(finding.at, texts, shown);
    else comparison.addUnlessUnsteady(finding, arePresent);
  }
}

/** Checks only that the new side has an ETag, of any value. Without one, clients can no longer get a 304. */
export function checkEtag(comparison: Comparison, { legacy, ratpack }: Sides<Answer>): void {
  const tag = headerLines(legacy.headers, "etag")[0];
  const isLost =
    tag !== undefined && !ratpack.headers.hasHeader("etag") && legacy.status === 200 && ratpack.status === 200;
  if (isLost && !comparison.ignore.hasHeader("etag"))
    comparison.add({ at: "header etag", legacy: tag, ratpack: undefined });
}

/** One spelling for all values that mean the same. */
function toMeaning(store: HeaderStore, name: string, kind: keyof typeof SKIPPED): string | undefined {
  const items = headerLines(store, name).flatMap((line) => line.split(",").map((item) => item.trim()));
  const plain = items.map((item) => item.toLowerCase().replaceAll(" ", ""));
  if (name === "vary") {
    const counted = plain.filter((one) => one !== "accept-encoding" && (one !== "accept" || kind !== "redirect"));
    return [...new Set(counted)].sort().join(", ");
  }
  if (items.length === 0) return undefined;
  if (name === "content-type") return plain.join().replace(/json;charset=utf-8$/, "json");
  // A file name that needs no quotes means the same with them.
  if (name === "content-disposition") return items.join(", ").replace(/="([\w.+-]+)"/g, "=$1");
  return (name === "cache-control" ? plain.sort() : items).join(", ");
}
