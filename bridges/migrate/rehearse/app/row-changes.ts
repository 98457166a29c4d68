// Says what a request did to a list of rows, in an order that is the same for both sides.

import { setTimeout as sleep } from "node:timers/promises";
import { attempt } from "../../../../lib/http/errors/thrown.js";
import type { IgnoreRules } from "../../compare/ignore.js";
import { Refusal } from "../refusal.js";
import { toJsonValue } from "../stores/json-value.js";

/** The rows that were added, changed and removed. A kind that has none is left out. */
export type RowChange = Partial<Record<"added" | "changed" | "removed", unknown[]>>;

/** Text that may be an id, a token or a time. */
const MAY_BE_FRESH = /[\w+/=.:$-]{8,}/g;
const mayBeFresh = (word: string): boolean => /\d/.test(word) || word.length >= 20;

/** Takes rows as JSON. */
export class RowChanges {
  readonly #ignore: IgnoreRules;
  /** Ids in the order of their first appearance, which is the same in every run where the ids themselves are not. */
  readonly #ranks = new Map<string, number>();

  constructor(ignore: IgnoreRules) {
    this.#ignore = ignore;
  }

  between(name: string, before: readonly string[] = [], after: readonly string[] = []): RowChange {
    // A row has not changed if only the order of its fields has, or an ignored field. A field may hold JSON as text.
    const normalise = (text: string): string =>
      JSON.stringify(JSON.parse(text), (key, given) => {
        if (key && this.#ignore.hasField(`state.${name}.${key}`)) return undefined;
        const parsed =
          typeof given === "string" && given.startsWith('{"') && !/\d{16}/.test(given)
            ? attempt(() => JSON.parse(given))
            : undefined;
        const value = parsed ? { ...parsed, "(is text)": true } : given;
        return isRow(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
      });
    const [gone, come] = subtract(before, after).map((rows) => rows.map(normalise));
    const [went, came] = subtract(gone, come).map((rows) => this.#inSteadyOrder(rows)) as [unknown[], unknown[]];
    const [idsThatWent, idsThatCame] = [new Set(went.map(rowId)), new Set(came.map(rowId))];
    const isIn = (ids: Set<unknown>, row: unknown): boolean => rowId(row) !== undefined && ids.has(rowId(row));
    const kinds = {
      added: came.filter((row) => !isIn(idsThatWent, row)),
      changed: came.filter((row) => isIn(idsThatWent, row)),
      removed: went.filter((row) => !isIn(idsThatCame, row)),
    };
    return Object.fromEntries(Object.entries(kinds).filter(([, rows]) => rows.length > 0));
  }

  /** Sorts rows by what is not fresh in them, then by the ids of earlier rows that they have, and then by other rows' ids. */
  #inSteadyOrder(rows: readonly string[]): unknown[] {
    const blur = (row: string, mark: (word: string) => string): string =>
      row.replace(MAY_BE_FRESH, (word) => (mayBeFresh(word) ? mark(word) : word));
    const rank = (word: string): string => (/^\d{4}-\d\d-\d\dT/.test(word) ? "#" : `#${this.#ranks.get(word) ?? ""}`);
    const keyed = rows.map((row) => {
      const withoutNumbers = row.replace(/([iI][dD]":)\d+/g, "$1#");
      const references = row.replace(/"_?id":[^,]*|\d{4}-\d\d-\d\dT[^"]*/g, "");
      return { row, key: `${blur(withoutNumbers, () => "#")} ${blur(row, rank)} ${references}` };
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

export const isRow = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const rowId = (row: unknown): unknown => (isRow(row) ? (row.id ?? row._id ?? row.sid) : undefined);

// Watches the lists of rows that `state` returns, which can be read but not put back.

/** Each row as JSON, since `state` may return the app's own live objects. */
type Lists = ReadonlyMap<string, readonly string[]>;

/** With no store, the app's queries cannot be seen. So a late write is waited for until the rows are still for this long. */
const STILL_MS = 20;
/** Rows that never come to rest are taken as they are after this many looks. */
const MAX_LOOKS = 25;

export class State {
  readonly #read: () => unknown;
  #last: Lists = new Map();

  constructor(read: () => unknown) {
    this.#read = read;
  }

  get size(): number {
    return [...this.#last.values()].reduce((sum, { length }) => sum + length, 0);
  }

  async refresh(): Promise<void> {
    const lists = await this.#read();
    if (typeof lists !== "object" || lists === null || Array.isArray(lists)) {
      throw new Refusal("state must give named lists of rows, such as { orders: [...] }");
    }
    const last = new Map<string, string[]>();
    for (const [name, given] of lists instanceof Map ? lists : Object.entries(lists)) {
      const rows: unknown = await given;
      if (!(Symbol.iterator in Object(rows)) || typeof rows === "string")
        throw new Refusal(`state must give lists of rows, and its "${name}" is no list`);
      last.set(
        name,
        Array.from(rows as Iterable<unknown>, (row) => JSON.stringify(toJsonValue(row)) ?? "null"),
      );
    }
    this.#last = last;
  }

  async refreshWhenStill(): Promise<void> {
    for (let looks = 0; looks < MAX_LOOKS; looks++) {
      await sleep(STILL_MS);
      const previous = this.#last;
      await this.refresh();
      const isStill = (name: string): boolean =>
        subtract(previous.get(name), this.#last.get(name)).every(({ length }) => length === 0);
      if (namesOf(previous, this.#last).every(isStill)) return;
    }
  }

  /** What has changed since it was last read. */
  async changes(describer: RowChanges, waits: boolean): Promise<[string, RowChange][]> {
    const before = this.#last;
    await (waits ? this.refreshWhenStill() : this.refresh());
    return namesOf(before, this.#last).map((name) => [
      name,
      describer.between(name, before.get(name), this.#last.get(name)),
    ]);
  }
}

const namesOf = (one: Lists, other: Lists): string[] => [...new Set([...one.keys(), ...other.keys()])];
