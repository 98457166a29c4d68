// Watches the lists of rows that `state` gives, and says what each request did to them.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { types } from "node:util";
import type { IgnoreRules } from "../../compare/ignore.js";
import { Refusal } from "../refusal.js";
import type { Observed } from "./messages.js";

type Row = Record<string, unknown>;
/** Each row as JSON, since `state` may give the store's own live objects. */
type Snapshot = ReadonlyMap<string, readonly string[]>;

/** A write may come just after its response. */
const STILL_MS = 20;
/** Rows that never come to rest are taken as they are after this many looks. */
const MAX_LOOKS = 25;
/** Longer bytes are kept as their hash. */
const MAX_BYTES = 64;

/** Text that may be an id, a token or a time. */
const MAY_BE_FRESH = /[\w+/=.:$-]{8,}/g;
const mayBeFresh = (word: string): boolean => /\d/.test(word) || word.length >= 20;

export class StoredRows {
  readonly #read: () => unknown;
  readonly #ignore: IgnoreRules;
  #last: Snapshot = new Map();
  /** Ids in the order of their first appearance, which is the same in every run where the ids themselves are not. */
  readonly #ranks = new Map<string, number>();

  constructor(read: () => unknown, ignore: IgnoreRules) {
    this.#read = read;
    this.#ignore = ignore;
  }

  /** What has changed since the last call, once the rows are still. */
  async changes(): Promise<Observed["state"]> {
    const before = this.#last;
    for (let looks = 0; looks < MAX_LOOKS; looks++) {
      await sleep(STILL_MS);
      const previous = this.#last;
      this.#last = await this.#snapshot();
      if (
        listNames(previous, this.#last).every((name) =>
          subtract(previous.get(name), this.#last.get(name)).every(isEmpty),
        )
      )
        break;
    }
    const changed = listNames(before, this.#last).map(
      (name) => [name, this.#compare(name, before.get(name), this.#last.get(name))] as const,
    );
    return Object.fromEntries(changed.filter(([, kinds]) => Object.keys(kinds).length > 0));
  }

  async #snapshot(): Promise<Snapshot> {
    const lists = await this.#read();
    if (typeof lists !== "object" || lists === null || Array.isArray(lists)) {
      throw new Refusal("state must give named lists of rows, such as { orders: [...] }");
    }
    const snapshot = new Map<string, string[]>();
    for (const [name, given] of lists instanceof Map ? lists : Object.entries(lists)) {
      const rows: unknown = await given;
      if (!(Symbol.iterator in Object(rows)) || typeof rows === "string")
        throw new Refusal(`state must give lists of rows, and its "${name}" is no list`);
      snapshot.set(
        name,
        Array.from(rows as Iterable<unknown>, (row) => JSON.stringify(toJsonValue(row)) ?? "null"),
      );
    }
    return snapshot;
  }

  #compare(name: string, before: readonly string[] = [], after: readonly string[] = []): Record<string, unknown[]> {
    // A row has not changed if only the order of its fields has, or an ignored field.
    const normalise = (text: string): string =>
      JSON.stringify(JSON.parse(text), (key, value) => {
        if (key && this.#ignore.hasField(`state.${name}.${key}`)) return undefined;
        return isRow(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
      });
    const [gone, come] = subtract(before, after).map((rows) => rows.map(normalise));
    const [went, came] = subtract(gone, come).map((rows) => this.#inSteadyOrder(rows)) as [unknown[], unknown[]];
    const [idsThatWent, idsThatCame] = [went, came].map((rows) => new Set(rows.map(rowId))) as [
      Set<unknown>,
      Set<unknown>,
    ];
    const isIn = (ids: Set<unknown>, row: unknown): boolean => rowId(row) !== undefined && ids.has(rowId(row));
    const kinds = {
      added: came.filter((row) => !isIn(idsThatWent, row)),
      changed: came.filter((row) => isIn(idsThatWent, row)),
      removed: went.filter((row) => !isIn(idsThatCame, row)),
    };
    return Object.fromEntries(Object.entries(kinds).filter(([, rows]) => rows.length > 0));
  }

  /** Sorts rows by what is not fresh in them, and then by the ids of earlier rows that they have. */
  #inSteadyOrder(rows: readonly string[]): unknown[] {
    const blur = (row: string, mark: (word: string) => string): string =>
      row.replace(MAY_BE_FRESH, (word) => (mayBeFresh(word) ? mark(word) : word));
    const rank = (word: string): string => (/^\d{4}-\d\d-\d\dT/.test(word) ? "#" : `#${this.#ranks.get(word) ?? ""}`);
    const keyed = rows.map((row) => {
      const withoutNumbers = row.replace(/([iI][dD]":)\d+/g, "$1#");
      return { row, key: `${blur(withoutNumbers, () => "#")} ${blur(row, rank)}` };
    });
    keyed.sort((a, b) => a.key.localeCompare(b.key, "en", { numeric: true }));
    for (const { row } of keyed)
      blur(row, (word) => String(this.#ranks.has(word) || this.#ranks.set(word, this.#ranks.size)));
    return keyed.map(({ row }) => JSON.parse(row));
  }
}

/** The rows that only `before` has, and those that only `after` has. Equal rows count as often as they occur. */
function subtract(before: readonly string[] = [], after: readonly string[] = []): [string[], string[]] {
  let start = 0;
  while (start < before.length && before[start] === after[start]) start++;
  const counts = new Map<string, number>();
  for (const row of before.slice(start)) counts.set(row, (counts.get(row) ?? 0) + 1);
  const came = after.slice(start).filter((row) => {
    counts.set(row, (counts.get(row) ?? 0) - 1);
    return (counts.get(row) as number) < 0;
  });
  return [[...counts].flatMap(([row, count]) => (count > 0 ? Array<string>(count).fill(row) : [])), came];
}

function toJsonValue(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return typeof value === "bigint" ? String(value) : value;
  if (value instanceof Date) return dateText(value);
  if (ArrayBuffer.isView(value)) {
    const bytes = Buffer.from(value.buffer, value.byteOffset, value.byteLength);
    const text =
      bytes.length > MAX_BYTES ? `sha256 ${createHash("sha256").update(bytes).digest("hex")}` : bytes.toString("hex");
    return `${bytes.length} bytes: ${text}`;
  }
  if (Array.isArray(value) || types.isMap(value) || types.isSet(value))
    return Array.from(value as Iterable<unknown>, toJsonValue);
  const own: unknown = "toJSON" in value && typeof value.toJSON === "function" ? value.toJSON() : value;
  if (own !== value) return toJsonValue(own);
  const row: Row = {};
  for (const key of Object.keys(value)) row[key] = toJsonValue((value as Row)[key]);
  return row;
}

/** Formatting them anew was two thirds of the time of each look. */
const dateTexts = new Map<number, string>();

function dateText(date: Date): string {
  const text = dateTexts.get(date.getTime()) ?? date.toJSON();
  dateTexts.set(date.getTime(), text);
  return text;
}

const listNames = (...snapshots: Snapshot[]): string[] => [
  ...new Set(snapshots.flatMap((snapshot) => [...snapshot.keys()])),
];
const isEmpty = ({ length }: readonly unknown[]): boolean => length === 0;
const isRow = (value: unknown): value is Row => typeof value === "object" && value !== null && !Array.isArray(value);
const rowId = (row: unknown): unknown => (isRow(row) ? (row.id ?? row._id) : undefined);
