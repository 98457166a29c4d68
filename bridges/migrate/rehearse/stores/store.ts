// What every store is to a rehearsal: tables of rows, each under a key, that can be read and put back.
import { Refusal } from "../refusal.js";

/** Rows by their keys. A row is text that the store can restore without loss. */
export type Table = Map<string, string>;
export type Tables = Map<string, Table>;
/** By table and key, each row's new text, or `null` if it is gone. */
export type Changes = Map<string, Map<string, string | null>>;

export type Kind = "postgres" | "mysql" | "mongodb" | "redis" | "sqlite" | "sessions" | "custom";

/** Returns a column's value for the copy of a row. */
export type ChangeValue = (column: string, text: string, isKey: boolean) => string;

export interface Store {
  readonly kind: Kind;
  /** Names it, with no password. `undefined` if its rows end with the process. */
  readonly place: string | undefined;
  /** What differs from `known`. If that is empty, it reads every row, whatever it has cached. */
  read(known: Tables): Promise<Changes>;
  /** `before` has the rows as they now are, and `after` returns a whole table as it is to be. */
  write(changes: Changes, before: Tables, after: (table: string) => Table): Promise<void>;
  /** A row as the app would see it. */
  show(table: string, row: string): unknown;
  /** Returns a table of one row: this one, with its texts, numbers and ids changed. */
  copy?(table: string, row: string, change: ChangeValue): Table;
  /** For a database in this process: has `mustFail` called with the SQL of each statement. */
  intercept?(mustFail: (sql: string) => boolean): void;
  /** The port of a database that is a server. */
  readonly port?: number;
}

export interface StoreOptions {
  /** The file from which the service's drivers are looked up. */
  readonly from: string;
  /** Whether tables may be made and dropped between reads, as they are by a test suite. */
  readonly schemaChanges: boolean;
}

/** The table of a store's counters for new ids. They are put back, and never compared. */
export const SEQUENCES = "(sequences)";

/** A larger store is unlikely to be one for tests, and has to fit in memory several times. */
export const MAX_ROWS = 100_000;

export function checkSize(rows: number, place: string | undefined): void {
  if (rows <= MAX_ROWS) return;
  const limit = MAX_ROWS.toLocaleString("en");
  throw new Refusal(`The store ${place ?? "in memory"} has more than ${limit} rows. Use a small database for tests.`);
}

export function countRows(tables: Tables | Changes): number {
  return [...tables].reduce((sum, [name, rows]) => sum + (name.endsWith(SEQUENCES) ? 0 : rows.size), 0);
}

export function setChange(changes: Changes, table: string, key: string, row: string | null): void {
  changes.set(table, (changes.get(table) ?? new Map()).set(key, row));
}

/** Notes how a table that was read whole differs from what is known of it. */
export function noteTable(changes: Changes, known: Tables, name: string, rows: Table): void {
  const before = known.get(name);
  for (const [key, row] of rows) if (before?.get(key) !== row) setChange(changes, name, key, row);
  for (const key of before?.keys() ?? []) if (!rows.has(key)) setChange(changes, name, key, null);
}

/** The changes that turn `known` into `wanted`. */
export function changesBetween(known: Tables, wanted: Tables): Changes {
  const changes: Changes = new Map();
  for (const name of new Set([...known.keys(), ...wanted.keys()]))
    noteTable(changes, known, name, wanted.get(name) ?? new Map());
  return changes;
}

/** Returns the changes that undo these. */
export function applyChanges(tables: Tables, changes: Changes): Changes {
  const undo: Changes = new Map();
  for (const [name, rows] of changes) {
    const table = tables.get(name) ?? new Map<string, string>();
    tables.set(name, table);
    for (const [key, row] of rows) {
      setChange(undo, name, key, table.get(key) ?? null);
      if (row === null) table.delete(key);
      else table.set(key, row);
    }
  }
  return undo;
}

/** Lays `later` over `changes`, and returns that. */
export function mergeChanges(changes: Changes, later: Changes): Changes {
  for (const [name, rows] of later) for (const [key, row] of rows) setChange(changes, name, key, row);
  return changes;
}

/** Makes a table of rows, each under the values of its `key` columns. */
export function keyedBy(rows: readonly Record<string, unknown>[], key: readonly string[]): Table {
  if (key.length === 0) return keyedByContent(rows.map((row) => JSON.stringify(row)));
  return new Map(rows.map((row) => [key.map((name) => row[name]).join("\t"), JSON.stringify(row)]));
}

/** `Store.copy` for a row whose values are all text or null. */
export function copyRow(row: string, key: readonly string[], change: ChangeValue): Table {
  const values = Object.entries<string | null>(JSON.parse(row));
  const changed = values.map(([name, text]) => [name, text && change(name, text, key.includes(name))]);
  return keyedBy([Object.fromEntries(changed)], key);
}

/** Changes a field of a document, whose key is its `id` or `_id`. Only a text, a number or a boolean can be changed. */
export function changeField(name: string, value: unknown, change: ChangeValue): unknown {
  if (!["string", "number", "boolean"].includes(typeof value)) return value;
  const text = change(name, String(value), name === "id" || name === "_id");
  return typeof value === "number" ? Number(text) : typeof value === "boolean" ? text === "true" : text;
}

/** For rows that have no key. Equal ones are told apart by their count. */
function keyedByContent(rows: readonly string[]): Table {
  const counts = new Map<string, number>();
  return new Map(
    rows.map((row) => {
      counts.set(row, (counts.get(row) ?? 0) + 1);
      return [`${counts.get(row)} ${row}`, row];
    }),
  );
}

/** The rows that changes add or replace. */
export function rowsOf(changed: ReadonlyMap<string, string | null>): string[] {
  return [...changed.values()].filter((row) => row !== null);
}

/** The rows of `before` that changes replace or remove. */
export function replacedRows(changed: ReadonlyMap<string, string | null>, before: Table | undefined): string[] {
  return [...changed.keys()].flatMap((key) => before?.get(key) ?? []);
}

/** Quotes the name of a table or column, as standard SQL does. */
export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function missingTable(table: string, place: string | undefined): Refusal {
  return new Refusal(
    `The recording has rows for ${table}, which ${place ?? "the store"} lacks. Run your migrations in setUp.`,
  );
}

/** The tables of several stores are kept together, each behind its store's label, as in `postgres/users`. */
export function underLabel<Rows>(label: string, tables: Map<string, Rows>): Map<string, Rows> {
  return new Map([...tables].map(([name, rows]) => [`${label}/${name}`, rows]));
}

export function ofLabel<Rows>(label: string, tables: Map<string, Rows>): Map<string, Rows> {
  const own = [...tables].filter(([name]) => labelOf(name) === label);
  return new Map(own.map(([name, rows]) => [name.slice(label.length + 1), rows]));
}

export function labelOf(table: string): string {
  return table.slice(0, table.indexOf("/"));
}

/** A store is known by its kind, and from the second of a kind on, by its number: `postgres`, `postgres 2`. */
export function labelsFor(kinds: readonly string[]): string[] {
  return kinds.map((kind, at) => {
    const count = kinds.slice(0, at + 1).filter((one) => one === kind).length;
    return count === 1 ? kind : `${kind} ${count}`;
  });
}

/** Maps as JSON, in their order. */
export type Listed = [table: string, rows: [key: string, row: string | null][]][];

export function toListed(changes: Changes | Tables): Listed {
  return [...changes].map(([name, rows]) => [name, [...rows]]);
}

export function fromListed(listed: Listed): Changes {
  return new Map(listed.map(([name, rows]) => [name, new Map(rows)]));
}
