// Watches the lists of rows that `state` returns, which can be read but not put back.
import { setTimeout as sleep } from "node:timers/promises";
import { Refusal } from "../refusal.js";
import { toJsonValue } from "../stores/json-value.js";
import { type RowChange, type RowChanges, subtract } from "./row-changes.js";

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
