// The rows of all the app's stores: puts them as a request is to find them, and says what it did to them.
import { decode } from "../../compare/secrets.js";
import { Refusal } from "../refusal.js";
import type { RowsWanted } from "../run/messages.js";
import { toJsonValue } from "../stores/json-value.js";
import {
  applyChanges,
  type Changes,
  changesBetween,
  labelOf,
  labelsFor,
  mergeChanges,
  ofLabel,
  rowsOf,
  SEQUENCES,
  type Store,
  setChange,
  type Table,
  type Tables,
  underLabel,
} from "../stores/store.js";
import { makeUpRows } from "./made-up-rows.js";
import { isRow, type RowChange, type RowChanges } from "./row-changes.js";

/** How many rows of a table are looked at for another value of a column. */
const SAMPLE = 50;

export class StoredRows {
  readonly stores: ReadonlyMap<string, Store>;
  /** What the stores have, as of the last read or write. */
  #known: Tables = new Map();
  #snapshot: Tables = new Map();
  /** Its keys are those of the rows in which the two may differ. */
  #dirty: Changes = new Map();

  constructor(stores: readonly Store[]) {
    this.stores = new Map(labelsFor(stores.map(({ kind }) => kind)).map((label, at) => [label, stores[at] as Store]));
  }

  /** Reads every row anew. */
  async readAll(): Promise<Tables> {
    this.#known = new Map();
    await this.read();
    return structuredClone(this.#known);
  }

  /** Returns what has changed, and the same rows as they were. */
  async read(): Promise<{ changes: Changes; undo: Changes }> {
    const changes: Changes = new Map();
    for (const [label, store] of this.stores)
      mergeChanges(changes, underLabel(label, await store.read(ofLabel(label, this.#known))));
    mergeChanges(this.#dirty, changes);
    return { changes, undo: applyChanges(this.#known, changes) };
  }

  /** Writes only the rows that are not as they should be. */
  async put({ whole, changes = new Map(), extra = new Map() }: RowsWanted): Promise<void> {
    if (whole) {
      await this.read();
      this.#snapshot = whole;
      this.#dirty = changesBetween(this.#known, whole);
    }
    applyChanges(this.#snapshot, changes);
    const writes: Changes = new Map();
    for (const [name, rows] of mergeChanges(mergeChanges(this.#dirty, changes), extra)) {
      for (const key of rows.keys()) {
        const wanted = extra.get(name)?.get(key) ?? this.#snapshot.get(name)?.get(key);
        if (wanted !== this.#known.get(name)?.get(key)) setChange(writes, name, key, wanted ?? null);
      }
    }
    for (const [label, store] of this.stores) {
      const own = ofLabel(label, writes);
      if (own.size === 0) continue;
      const after = (table: string): Table => {
        const tables: Tables = new Map([[table, new Map(this.#snapshot.get(`${label}/${table}`))]]);
        applyChanges(tables, ofLabel(label, extra));
        return tables.get(table) as Table;
      };
      await store.write(own, ofLabel(label, this.#known), after);
      applyChanges(this.#known, underLabel(label, own));
    }
    this.#dirty = mergeChanges(new Map(), extra);
  }

  /** Puts these rows back, and checks that they are. A trigger may change some on the way, so it tries again. */
  async restore(whole: Tables): Promise<void> {
    let left: string[] = [];
    for (let tries = 0; tries < 3; tries++) {
      await this.readAll();
      await this.put({ whole });
      await this.read();
      left = [...changesBetween(this.#known, whole).keys()].filter((name) => !name.endsWith(SEQUENCES));
      if (left.length === 0) return;
    }
    throw new Refusal(`Something keeps changing the rows of ${left.join(", ")}`);
  }

  describe({ changes, undo }: { changes: Changes; undo: Changes }, describer: RowChanges): [string, RowChange][] {
    return [...changes].flatMap(([name, rows]): [string, RowChange][] => {
      if (name.endsWith(SEQUENCES)) return [];
      const texts = (changed: Iterable<string | null>): string[] =>
        [...changed].flatMap((row) => (row === null ? [] : (JSON.stringify(this.#show(name, row)) ?? "null")));
      const shown = this.#shortName(name);
      return [[shown, describer.between(shown, texts(undo.get(name)?.values() ?? []), texts(rows.values()))]];
    });
  }

  /** For each column of the rows that were written, its value there, and those that other rows have. */
  columnsOf(changes: Changes): Map<string, unknown[]> {
    const columns = new Map<string, unknown[]>();
    for (const [name, rows] of changes) {
      const written = [...rows.values()].find((row) => row !== null);
      if (!written || isBookkeeping(name) || labelOf(name).startsWith("redis")) continue;
      const sample = [written];
      for (const row of this.#known.get(name)?.values() ?? []) if (sample.push(row) > SAMPLE) break;
      const shown = sample.map((row) => this.#show(name, row)).filter(isRow);
      for (const column of Object.keys(shown[0] ?? {}))
        columns.set(column, columns.get(column) ?? [...new Set(shown.map((row) => row[column]))]);
    }
    return columns;
  }

  /**
   * For each table in which a request changed or removed rows, made-up rows that it should leave alone. There are none if the
   * table had real rows to leave alone. `undo` has the rows as the request found them.
   */
  madeUpFor(undo: Changes, path: string): Map<string, Changes[]> {
    const segments = path.split("/").map(decode);
    const madeUp = new Map<string, Changes[]>();
    for (const [name, changed] of undo) {
      const [label, touched, table] = [labelOf(name), rowsOf(changed), this.#snapshot.get(name)];
      const store = this.stores.get(label);
      if (!touched[0] || !table || !store?.copy || isBookkeeping(name)) continue;
      const copy = store.copy.bind(store, name.slice(label.length + 1), touched[0]);
      const copies = table.size > touched.length ? [] : makeUpRows(copy, this.#snapshot, segments);
      const added = copies.filter((rows) => [...rows.keys()].some((key) => !table.has(key)));
      madeUp.set(
        this.#shortName(name),
        added.map((rows) => new Map([[name, rows]])),
      );
    }
    return madeUp;
  }

  #show(name: string, row: string): unknown {
    const label = labelOf(name);
    return toJsonValue(this.stores.get(label)?.show(name.slice(label.length + 1), row));
  }

  /** Without its store's label, unless another store has a table of that name. */
  #shortName(name: string): string {
    const table = name.slice(labelOf(name).length + 1);
    const owners = [...this.stores.keys()].filter(
      (label) => this.#snapshot.has(`${label}/${table}`) || label === labelOf(name),
    );
    return owners.length > 1 ? name : table;
  }
}

/** Sessions and the counters for new ids are written by middleware and the database, not by a route. */
function isBookkeeping(table: string): boolean {
  return /session/i.test(table) || table.endsWith(SEQUENCES);
}
