import { isUtf8 } from "node:buffer";
import { HOP_BY_HOP, inflate, linesOf } from "../../lib/seam.js";
import type { Sample } from "./sample.js";

/** One way in which two responses differ. */
export interface Mismatch {
  /** `status`, `header content-type`, `body`, a JSON path such as `$.items[0].name`, or `error`. */
  readonly at: string;
  readonly legacy: unknown;
  readonly ratpack: unknown;
}

/** How the new route's response to one request differed from the old code's. */
export interface Difference {
  /** Such as `GET /users/:id`. */
  readonly route: string;
  readonly url: string;
  /** The first 20, at most. */
  readonly mismatches: readonly Mismatch[];
  /** All of this in one line, with long values cut short. */
  readonly message: string;
}

/** What is no difference. */
export interface Ignore {
  headers?: readonly string[];
  /** A name stands for that field at any depth. A path such as `$.items[*].id` stands for those places alone. */
  fields?: readonly string[];
}

const ADDED_ON_THE_WAY = [
  "date",
  "etag",
  "x-powered-by",
  "content-length",
  "content-encoding",
  "trailer",
  ...HOP_BY_HOP,
];
const MAX_MISMATCHES = 20;

export class Comparer {
  readonly #headers: ReadonlySet<string>;
  readonly #fields: readonly RegExp[];
  readonly #maxBytes: number;

  constructor({ headers = [], fields = [] }: Ignore, maxBytes: number) {
    this.#headers = new Set([...ADDED_ON_THE_WAY, ...headers.map((name) => name.toLowerCase())]);
    this.#fields = fields.map(fieldPattern);
    this.#maxBytes = maxBytes;
  }

  async compare(old: Sample, next: Sample, isHead: boolean): Promise<Mismatch[]> {
    const found: Mismatch[] = [];
    if (old.status !== next.status) found.push({ at: "status", legacy: old.status, ratpack: next.status });
    for (const name of next.headers.getHeaderNames()) {
      if (!this.#headers.has(name)) compareHeader(name, linesOf(old.headers, name), linesOf(next.headers, name), found);
    }
    const [legacy, ratpack] = isHead ? [] : await Promise.all([this.#plain(old), this.#plain(next)]);
    if (legacy && ratpack && !legacy.equals(ratpack)) {
      const [a, b] = [jsonOf(old, legacy), jsonOf(next, ratpack)];
      if (a !== undefined && b !== undefined) this.#compareJson("$", a, b, found);
      else found.push({ at: "body", legacy: textOf(legacy), ratpack: textOf(ratpack) });
    }
    return found.slice(0, MAX_MISMATCHES);
  }

  async #plain({ body, encoding }: Sample): Promise<Buffer | undefined> {
    return body && encoding ? inflate(body, encoding, this.#maxBytes).catch(() => undefined) : body;
  }

  #compareJson(at: string, legacy: unknown, ratpack: unknown, found: Mismatch[]): void {
    if (legacy === ratpack || found.length >= MAX_MISMATCHES || this.#fields.some((field) => field.test(at))) return;
    if (!isObject(legacy) || !isObject(ratpack) || Array.isArray(legacy) !== Array.isArray(ratpack)) {
      found.push({ at, legacy, ratpack });
      return;
    }
    const own = (object: Record<string, unknown>, key: string): unknown =>
      Object.hasOwn(object, key) ? object[key] : undefined;
    for (const key of new Set([...Object.keys(legacy), ...Object.keys(ratpack)])) {
      const step = Array.isArray(legacy) ? `[${key}]` : /^[\w$-]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
      this.#compareJson(at + step, own(legacy, key), own(ratpack, key), found);
    }
  }
}

export function differenceOf(route: string, url: string, mismatches: readonly Mismatch[]): Difference {
  const parts = mismatches.map(({ at, legacy, ratpack }) => `${at} was ${brief(legacy)}, is ${brief(ratpack)}`);
  return { route, url, mismatches, message: `${route}: ${parts.join("; ")}` };
}

function compareHeader(name: string, old: string[], next: string[], found: Mismatch[]): void {
  const [had, has] = [itemsOf(name, old), itemsOf(name, next)];
  // The host's middleware adds to these two, and would add to the new route's as well.
  const isSame =
    name === "set-cookie" || name === "vary" ? has.every((item) => had.includes(item)) : had.join() === has.join();
  if (isSame) return;
  const show = (lines: string[]): string | undefined =>
    lines.map((line) => (name === "set-cookie" ? line.replace(/=[^;]*/, "=…") : line)).join(", ") || undefined;
  found.push({ at: `header ${name}`, legacy: show(old), ratpack: show(next) });
}

/** A header's meaning, without the spelling that may vary. */
function itemsOf(name: string, lines: string[]): string[] {
  if (name === "set-cookie") return lines.map((line) => line.replace(/; *expires=[^;]*/i, ""));
  const items = lines.flatMap((line) => line.split(",")).map((item) => item.trim());
  if (name !== "content-type" && name !== "vary") return items;
  return items.map((item) =>
    item
      .toLowerCase()
      .replaceAll(" ", "")
      .replace(/json;charset=utf-8$/, "json"),
  );
}

function fieldPattern(field: string): RegExp {
  const source = field
    .replace(/^\$(?=[.[])/, "")
    .replace(/[\\^$.+?()[\]{}|]/g, "\\$&")
    .replaceAll("*", "[^.[\\]]+");
  return new RegExp(/^\$[.[]/.test(field) ? `^\\$${source}$` : `\\.${source}$`);
}

function jsonOf({ headers }: Sample, body: Buffer): unknown {
  try {
    return /\bjson\b/i.test(String(headers.getHeader("content-type"))) ? JSON.parse(body.toString()) : undefined;
  } catch {
    return undefined;
  }
}

function textOf(body: Buffer): string | Buffer {
  return isUtf8(body) ? body.toString() : body;
}

function brief(value: unknown): string {
  if (value === undefined) return "absent";
  if (Buffer.isBuffer(value)) return `${value.length} bytes`;
  const text = JSON.stringify(value instanceof Error ? String(value) : value);
  return text.length > 80 ? `${text.slice(0, 79)}…` : text;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}
