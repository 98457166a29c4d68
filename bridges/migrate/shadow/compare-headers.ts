// Headers are compared by what they mean to a client.
import { type HeaderStore, HOP_BY_HOP, headerLines } from "../../../lib/headers/headers.js";
import type { Mismatch } from "./difference.js";

/** What depends on the time, on compression or on the connection. */
const ADDED_ON_THE_WAY = [
  "date",
  "etag",
  "x-powered-by",
  "content-length",
  "content-encoding",
  "trailer",
  ...HOP_BY_HOP,
];

const SKIPPED = {
  response: new Set(ADDED_ON_THE_WAY),
  // Its body is for no one, and so neither is the type of that.
  redirect: new Set([...ADDED_ON_THE_WAY, "content-type"]),
  // What its page sets for itself.
  error: new Set([...ADDED_ON_THE_WAY, "content-type", "content-security-policy", "x-content-type-options"]),
};

/** Two cookies that expire within this long of each other have the same lifetime: one was set a moment later. */
const TOLERANCE_MS = 60_000;

export function compareHeaders(
  old: HeaderStore,
  next: HeaderStore,
  ignored: ReadonlySet<string>,
  kind: keyof typeof SKIPPED,
): Mismatch[] {
  const found: Mismatch[] = [];
  for (const name of new Set(next.getHeaderNames().concat(old.getHeaderNames()))) {
    if (old.getHeader(name) === next.getHeader(name) || ignored.has(name) || SKIPPED[kind].has(name)) continue;
    const [had, has] = [headerLines(old, name), headerLines(next, name)];
    const isSame =
      name === "set-cookie" ? areSameCookies(had, has) : meaningOf(name, had, kind) === meaningOf(name, has, kind);
    if (!isSame) found.push({ at: `header ${name}`, legacy: shown(name, had), ratpack: shown(name, has) });
  }
  return found;
}

function meaningOf(name: string, lines: readonly string[], kind: string): string | undefined {
  const items = lines.flatMap((line) => line.split(",")).map((item) => item.trim());
  const plain = items.map((item) => item.toLowerCase().replaceAll(" ", ""));
  if (name === "vary") {
    return [...new Set(plain)]
      .filter((one) => one !== "accept-encoding" && (one !== "accept" || kind !== "redirect"))
      .sort()
      .join();
  }
  if (lines.length === 0) return undefined;
  if (name === "content-type") return plain.join().replace(/json;charset=utf-8$/, "json");
  // A file name that needs no quotes means the same with them.
  if (name === "content-disposition") return items.join().replace(/="([\w.+-]+)"/g, "=$1");
  return name === "cache-control" ? plain.sort().join() : items.join();
}

interface Cookie {
  /** Its name, value and attributes, in one order, but for its lifetime. */
  readonly text: string;
  /** Infinite for one that lasts as long as the browser's session. */
  readonly expires: number;
}

function areSameCookies(old: readonly string[], next: readonly string[]): boolean {
  const [had, has] = [old, next].map((lines) => lines.map(cookieOf).sort((a, b) => a.text.localeCompare(b.text))) as [
    Cookie[],
    Cookie[],
  ];
  const isSame = (a: Cookie, b: Cookie | undefined): boolean =>
    a.text === b?.text && (a.expires === b.expires || Math.abs(a.expires - b.expires) < TOLERANCE_MS);
  return had.length === has.length && had.every((cookie, at) => isSame(cookie, has[at]));
}

function cookieOf(line: string): Cookie {
  const [pair = "", ...rest] = line.split(";").map((part) => part.trim());
  const attributes = new Map(
    rest.filter(Boolean).map((part) => {
      const [name = "", value = ""] = part.split(/\s*=\s*(.*)/);
      return [name.toLowerCase(), name.toLowerCase() === "path" ? value : value.toLowerCase()];
    }),
  );
  const [maxAge, date] = [attributes.get("max-age"), attributes.get("expires")];
  const expires = maxAge ? Date.now() + Number(maxAge) * 1000 : Date.parse(date ?? "");
  // To delete a cookie, only its name and place count.
  const isDeleted = expires <= Date.now();
  const isKept = (name: string): boolean =>
    isDeleted ? ["path", "domain"].includes(name) : !["max-age", "expires"].includes(name);
  const text = [isDeleted ? pair.split("=")[0] : pair, ...[...attributes].filter(([name]) => isKept(name)).sort()].join(
    ";",
  );
  return { text, expires: isDeleted ? 0 : Number.isNaN(expires) ? Number.POSITIVE_INFINITY : expires };
}

function shown(name: string, lines: readonly string[]): string | undefined {
  if (lines.length === 0) return undefined;
  return lines.map((line) => (name === "set-cookie" ? line.replace(/=[^;]*/, "=…") : line)).join(", ");
}
