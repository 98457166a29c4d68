// SQLite, through sqlite3, better-sqlite3 or node:sqlite. Each value is read as its SQL literal.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { parseExactly } from "../../compare/exact-json.js";
import { Refusal } from "../refusal.js";
import { findInstalled, loadDriver } from "./drivers.js";
import {
  type Changes,
  type ChangeValue,
  changesBetween,
  checkSize,
  countRows,
  MAX_ROWS,
  missingTable,
  quoted,
  rowsOf,
  SEQUENCES,
  type Store,
  type StoreOptions,
  type Table,
  type Tables,
} from "./store.js";

type Row = Record<string, string>;
type Callback = (error: Error | null, rows: Row[]) => void;
type Method = (this: { source?: string; sourceSQL?: string }, ...args: unknown[]) => unknown;

/** sqlite3's has `all`. The other two are synchronous. */
export interface SqliteHandle {
  all?(sql: string, done: Callback): void;
  exec(sql: string, done?: (error: Error | null) => void): unknown;
  prepare(sql: string): { all(): Row[] };
}

const DRIVERS = ["better-sqlite3", "sqlite3"];
/** Keeps the order of rows that have no key. It is not compared. */
const ROWID = "_rowid_";

const COLUMNS = `select m.name as tableName, c.name, c.pk from sqlite_master m, pragma_table_info(m.name) c
  where m.type = 'table' and (m.name not like 'sqlite_%' or m.name = 'sqlite_sequence') and m.sql not like 'create virtual%'`;

/** `quote` alone would end a text at a zero, and in some versions write infinity as `Inf`, which SQLite cannot read. */
const literalOf = (column: string): string =>
  `case when typeof(${column}) = 'text' and instr(cast(${column} as blob), x'00')
    then 'cast(' || quote(cast(${column} as blob)) || ' as text)'
    when typeof(${column}) = 'real' then replace(quote(${column}), 'Inf', '9.0e+999') else quote(${column}) end`;

export function openSqliteFile(path: string, options: StoreOptions): Promise<Store> {
  if (!options.schemaChanges && !existsSync(path))
    throw new Refusal(`The store ${path} is neither a database's URL nor a SQLite file that exists`);
  type Maker = new (path: string) => SqliteHandle;
  // Two copies of SQLite in one process do not see each other's locks, so the one that the service has loaded comes first.
  const isInstalled = findInstalled(DRIVERS, options.from).length > 0;
  const builtIn = isInstalled
    ? undefined
    : (process.getBuiltinModule("node:sqlite") as { DatabaseSync: Maker } | undefined);
  const driver = builtIn ? undefined : loadDriver<Maker & { Database?: Maker }>(DRIVERS, options.from).exports;
  const Database = (builtIn?.DatabaseSync ?? driver?.Database ?? driver) as Maker;
  return openSqlite(new Database(path), resolve(path));
}

export async function openSqlite(handle: SqliteHandle, path?: string): Promise<Store> {
  const store = new Sqlite(handle);
  if (path) await store.exec("pragma busy_timeout = 2000; pragma synchronous = off");
  store.place = path ?? ((await store.all("pragma database_list"))[0]?.file || undefined);
  return store;
}

class Sqlite implements Store {
  readonly kind = "sqlite";
  place: string | undefined;
  readonly all: (sql: string) => Promise<Row[]>;
  readonly exec: (sql: string) => Promise<unknown>;
  readonly #handle: SqliteHandle;
  #tables = new Map<string, { columns: string[]; key: string[] }>();
  /** Changes whenever any connection writes. */
  #version: string | undefined;

  constructor(handle: SqliteHandle) {
    this.#handle = handle;
    this.all = handle.all ? promisify(handle.all.bind(handle)) : async (sql) => handle.prepare(sql).all();
    this.exec = handle.all ? promisify(handle.exec.bind(handle)) : async (sql) => handle.exec(sql);
  }

  async read(known: Tables): Promise<Changes> {
    const [{ version } = {}] = await this.all(
      "select data_version || ' ' || total_changes() as version from pragma_data_version",
    );
    if (version === this.#version && known.size > 0) return new Map();
    await this.#readColumns();
    const tables: Tables = new Map();
    for (const [name, { columns, key }] of this.#tables) {
      const values = columns.map((column) => `${literalOf(quoted(column))} as ${quoted(column)}`);
      const rows = await this.all(`select ${values} from ${quoted(realName(name))} limit ${MAX_ROWS + 1}`);
      tables.set(name, toTable(rows, key));
      checkSize(countRows(tables), this.place);
    }
    this.#version = version;
    return changesBetween(known, tables);
  }

  async write(changes: Changes, before: Tables): Promise<void> {
    const [deletes, inserts]: [string[], string[]] = [[], []];
    // Inserts move the counters, so those are set last.
    for (const [name, changed] of [...changes].sort(([a], [b]) => Number(a === SEQUENCES) - Number(b === SEQUENCES))) {
      const table = this.#tables.get(name);
      if (!table) throw missingTable(name, this.place);
      for (const text of [...changed].flatMap(([key, row]) => before.get(name)?.get(key) ?? row ?? [])) {
        const row: Row = JSON.parse(text);
        const condition = table.key.map((column) => `${quoted(column)} is ${row[column]}`).join(" and ");
        (name === SEQUENCES ? inserts : deletes).push(`delete from ${quoted(realName(name))} where ${condition};`);
      }
      for (const row of rowsOf(changed).map((text): Row => JSON.parse(text))) {
        const columns = table.columns.filter((column) => column in row);
        inserts.push(
          `insert into ${quoted(realName(name))} (${columns.map(quoted)}) values (${columns.map((column) => row[column])});`,
        );
      }
    }
    // Neither foreign keys nor triggers may act on rows that are only being put back.
    const triggers = await this.all("select name, sql from sqlite_master where type = 'trigger'");
    const [{ foreign_keys: foreignKeys } = {}] = await this.all("pragma foreign_keys");
    const drops = triggers.map(({ name = "" }) => `drop trigger ${quoted(name)};`);
    const statements = [...drops, ...deletes, ...inserts, ...triggers.map(({ sql }) => `${sql};`)];
    try {
      await this.exec(`pragma foreign_keys = off; begin; ${statements.join("\n")} commit`);
    } catch (error) {
      await this.exec("rollback").catch(() => {});
      throw error;
    } finally {
      await this.exec(`pragma foreign_keys = ${foreignKeys}`);
    }
  }

  show(_table: string, row: string): unknown {
    const toValue = (sql: string): unknown => {
      if (sql[0] === "'") return sql.slice(1, -1).replaceAll("''", "'");
      return sql === "NULL" ? null : (parseExactly(sql) ?? sql);
    };
    const fields = Object.entries(JSON.parse(row) as Row).filter(([name]) => name !== ROWID);
    return Object.fromEntries(fields.map(([name, sql]) => [name, toValue(sql)]));
  }

  copy(table: string, row: string, change: ChangeValue): Table {
    const { key = [] } = this.#tables.get(table) ?? {};
    const values = Object.entries<string>(JSON.parse(row)).map(([name, sql]) => [
      name,
      sql.replace(/^\d+$|(?<=^').+(?='$)/s, (text) => change(name, text, key.includes(name))),
    ]);
    return toTable([Object.fromEntries(values)], key);
  }

  /** On the driver's prototypes, since the app has connections of its own. */
  intercept(mustFail: (sql: string) => boolean): void {
    const handle = this.#handle;
    const database = Object.getPrototypeOf(handle);
    const spoil = ([sql, ...rest]: unknown[]): unknown[] => [
      typeof sql === "string" && mustFail(sql) ? `~${sql}` : sql,
      ...rest,
    ];
    for (const name of handle.all ? ["run", "get", "all", "each", "exec", "prepare"] : ["exec"])
      wrapOnce(database, name, spoil);
    if (handle.all) return;
    // A statement may have been prepared long before it runs.
    for (const name of ["run", "get", "all"]) {
      wrapOnce(Object.getPrototypeOf(handle.prepare("select 1")), name, (args, sql) => {
        if (mustFail(sql)) handle.prepare(`~${sql}`);
        return args;
      });
    }
  }

  async #readColumns(): Promise<void> {
    const found = await this.all(COLUMNS);
    this.#tables = new Map();
    for (const table of new Set(found.map(({ tableName = "" }) => tableName))) {
      const own = found.filter(({ tableName }) => tableName === table);
      const columns = own.map(({ name = "" }) => name);
      const key = own.filter(({ pk }) => Number(pk) > 0).map(({ name = "" }) => name);
      if (table === "sqlite_sequence") this.#tables.set(SEQUENCES, { columns, key: ["name"] });
      else this.#tables.set(table, key.length > 0 ? { columns, key } : { columns: [...columns, ROWID], key: [ROWID] });
    }
  }
}

/** In a key, a text keeps its quotes only if it could be taken for another value. */
function toTable(rows: readonly Row[], key: readonly string[]): Table {
  const keyOf = (row: Row): string =>
    key.map((column) => row[column]?.replace(/^'(?![-\d.e+]+'$|NULL'$)(.*)'$/s, "$1")).join("\t");
  return new Map(rows.map((row) => [keyOf(row), JSON.stringify(row)]));
}

const realName = (table: string): string => (table === SEQUENCES ? "sqlite_sequence" : table);

/** Several stores may have one driver. */
const WRAPPED = new WeakSet<object>();

function wrapOnce(
  prototype: Record<string, Method>,
  name: string,
  change: (args: unknown[], sql: string) => unknown[],
): void {
  const method = prototype[name];
  if (!method || WRAPPED.has(method)) return;
  const wrapped: Method = function (...args) {
    return method.apply(this, change(args, this.source ?? this.sourceSQL ?? ""));
  };
  WRAPPED.add(wrapped);
  Object.defineProperty(prototype, name, { value: wrapped, writable: true, configurable: true });
}
