// MySQL and MariaDB. Each value is read as text, or as hexadecimal if it is bytes.
import { promisify } from "node:util";
import { parseExactly } from "../../compare/exact-json.js";
import { loadDriver, portOf, withoutCredentials } from "./drivers.js";
import { makeTriggers, quoted, readTriggers, type Trigger } from "./mysql-triggers.js";
import {
  type Changes,
  type ChangeValue,
  checkSize,
  copyRow,
  keyedBy,
  MAX_ROWS,
  missingTable,
  noteTable,
  replacedRows,
  rowsOf,
  SEQUENCES,
  type Store,
  type StoreOptions,
  type Table,
  type Tables,
} from "./store.js";

type Row = Record<string, string | null>;

interface Column {
  readonly name: string;
  readonly type: string;
  readonly isKey: boolean;
}

interface Connection {
  query(sql: string, done: (error: Error | null, rows: Row[]) => void): void;
  escape(value: string | null | undefined): string;
  on(event: "error", listener: () => void): void;
}

const SETTINGS = `set names utf8mb4, time_zone = '+00:00', sql_mode = 'NO_AUTO_VALUE_ON_ZERO', foreign_key_checks = 0,
  lock_wait_timeout = 2, innodb_lock_wait_timeout = 2`;

const COLUMNS = `select cast(c.table_name as char) as tableName, cast(column_name as char) as name, cast(data_type as char) as type,
  cast(column_key as char) as keyKind from information_schema.columns c
  join information_schema.tables t on t.table_schema = database() and t.table_name = c.table_name and table_type = 'BASE TABLE'
  where c.table_schema = database() and extra not regexp '(VIRTUAL|STORED) GENERATED' order by ordinal_position`;

const COUNTERS = `select cast(table_name as char) as name, cast(auto_increment as char) as value from information_schema.tables
  where table_schema = database() and auto_increment is not null`;

/** The triggers are kept among the counters, so that the copy on disk has them if a process is killed while they are dropped. */
const TRIGGERS = "(triggers)";

/** Rows in one statement, which has to fit in `max_allowed_packet`. */
const BATCH = 200;

const isBytes = (type: string): boolean => /blob|binary|^bit$|geom|point|linestring|polygon/.test(type);
const keyOf = (columns: readonly Column[]): string[] => columns.filter(({ isKey }) => isKey).map(({ name }) => name);

export async function openMysql(url: string, options: StoreOptions): Promise<Store> {
  const driver = loadDriver<{ createConnection(url: string): Connection }>(["mysql2", "mysql"], options.from);
  const address = new URL(url);
  address.searchParams.set("charset", "UTF8MB4_GENERAL_CI");
  const connection = driver.exports.createConnection(address.href);
  connection.on("error", () => {}); // The next query fails, and says why.
  const store = new Mysql(connection, url, options);
  await store.run(SETTINGS);
  // MySQL 8 would otherwise cache the counters for a day. MariaDB has no such setting.
  await store.run("set information_schema_stats_expiry = 0").catch(() => {});
  return store;
}

class Mysql implements Store {
  readonly kind = "mysql";
  readonly place: string;
  readonly port: number;
  readonly run: (sql: string) => Promise<Row[]>;
  readonly #connection: Connection;
  readonly #schemaChanges: boolean;
  readonly #tables = new Map<string, Column[]>();
  /** Of each table when it was last read. */
  readonly #checksums = new Map<string, unknown>();
  #triggers: Trigger[] = [];

  constructor(connection: Connection, url: string, { schemaChanges }: StoreOptions) {
    this.place = withoutCredentials(url);
    this.port = portOf(url, 3306);
    this.run = promisify(connection.query.bind(connection));
    this.#connection = connection;
    this.#schemaChanges = schemaChanges;
  }

  async read(known: Tables): Promise<Changes> {
    if (known.size === 0) this.#checksums.clear();
    if (known.size === 0 || this.#schemaChanges) await this.#readColumns();
    if (known.size === 0 && !this.#schemaChanges) await this.#adoptTriggers(await readTriggers(this.run));
    const changes: Changes = new Map();
    const counters = new Map((await this.run(COUNTERS)).map(({ name, value }) => [`${name}`, `${value}`]));
    if (this.#triggers.length > 0) counters.set(TRIGGERS, JSON.stringify(this.#triggers));
    noteTable(changes, known, SEQUENCES, counters);
    for (const name of known.keys())
      if (name !== SEQUENCES && !this.#tables.has(name)) noteTable(changes, known, name, new Map());
    const names = [...this.#tables.keys()];
    if (known.size === 0) await this.#checkSize(names);
    const sums = names.length === 0 ? [] : await this.run(`checksum table ${names.map(quoted)}`);
    for (const [at, name] of names.entries()) {
      if (this.#checksums.get(name) !== sums[at]?.Checksum)
        noteTable(changes, known, name, await this.#readTable(name));
    }
    this.#checksums.clear();
    for (const [at, name] of names.entries()) this.#checksums.set(name, sums[at]?.Checksum);
    return changes;
  }

  async write(changes: Changes, before: Tables, after: (table: string) => Table): Promise<void> {
    const statements = [...changes].flatMap(([name, changed]) =>
      name === SEQUENCES ? [] : this.#rewrite(name, changed, before, after),
    );
    const kept = changes.get(SEQUENCES)?.get(TRIGGERS);
    if (kept) await this.#adoptTriggers(JSON.parse(kept));
    const triggers = this.#triggers.filter(({ table }) => changes.has(table));
    try {
      for (const { name } of triggers) await this.run(`drop trigger if exists ${name}`);
      await this.run("begin");
      for (const sql of statements) await this.run(sql);
      await this.run("commit");
    } catch (error) {
      await this.run("rollback");
      throw error;
    } finally {
      if (triggers.length > 0) await makeTriggers(this.run, triggers).finally(() => this.run(SETTINGS));
    }
    for (const [name, value] of changes.get(SEQUENCES) ?? []) {
      if (value && this.#tables.has(name))
        await this.run(`alter table ${quoted(name)} auto_increment = ${BigInt(value)}`);
    }
  }

  show(table: string, row: string): unknown {
    const types = new Map(this.#tables.get(table)?.map(({ name, type }) => [name, type]));
    const toValue = (text: string, type = ""): unknown => {
      if (/int$|^(?:float|double)$/.test(type) && !isBytes(type)) return parseExactly(text) ?? text;
      return /^(?:datetime|timestamp)$/.test(type) ? `${text.replace(" ", "T")}Z` : text;
    };
    return Object.fromEntries(
      Object.entries(JSON.parse(row) as Row).map(([name, text]) => [name, text && toValue(text, types.get(name))]),
    );
  }

  copy(table: string, row: string, change: ChangeValue): Table {
    return copyRow(row, keyOf(this.#tables.get(table) ?? []), change);
  }

  /** Takes these as the database's triggers, and makes any that it lacks. */
  async #adoptTriggers(triggers: Trigger[]): Promise<void> {
    await makeTriggers(this.run, triggers).finally(() => this.run(SETTINGS));
    this.#triggers = triggers;
  }

  async #readColumns(): Promise<void> {
    const found = await this.run(COLUMNS);
    this.#tables.clear();
    for (const { tableName, name, type, keyKind } of found) {
      const columns = this.#tables.get(`${tableName}`) ?? [];
      this.#tables.set(`${tableName}`, [...columns, { name: `${name}`, type: `${type}`, isKey: keyKind === "PRI" }]);
    }
  }

  async #checkSize(names: readonly string[]): Promise<void> {
    const counts = names.map(
      (name) => ` + (select count(*) from (select 1 from ${quoted(name)} limit ${MAX_ROWS + 1}) t)`,
    );
    checkSize(Number((await this.run(`select 0${counts.join("")} as size`))[0]?.size), this.place);
  }

  async #readTable(table: string): Promise<Table> {
    const columns = this.#tables.get(table) as Column[];
    const values = columns.map(({ name, type }) => {
      // As a double, a float keeps all its digits.
      const text = isBytes(type)
        ? `hex(cast(${quoted(name)} as binary))`
        : `cast(${quoted(name)}${type === "float" ? " + 0e0" : ""} as char)`;
      return `${text} as ${quoted(name)}`;
    });
    const rows = await this.run(`select ${values} from ${quoted(table)}`);
    return keyedBy(rows, keyOf(columns));
  }

  #rewrite(
    table: string,
    changed: Map<string, string | null>,
    before: Tables,
    after: (table: string) => Table,
  ): string[] {
    const columns = this.#tables.get(table);
    if (!columns) throw missingTable(table, this.place);
    this.#checksums.delete(table);
    const inBatches = (rows: readonly string[], wanted: readonly Column[]): string[] =>
      Array.from({ length: Math.ceil(rows.length / BATCH) }, (_none, at) =>
        rows
          .slice(at * BATCH, (at + 1) * BATCH)
          .map((row) => this.#tuple(JSON.parse(row), wanted))
          .join(),
      );
    const names = (wanted: readonly Column[]): string => `(${wanted.map(({ name }) => quoted(name))})`;
    const key = columns.filter(({ isKey }) => isKey);
    const gone = replacedRows(changed, before.get(table));
    const conditions =
      key.length === 0 ? ["true"] : inBatches(gone, key).map((tuples) => `${names(key)} in (${tuples})`);
    const rows = key.length === 0 ? [...after(table).values()] : rowsOf(changed);
    return [
      ...conditions.map((condition) => `delete from ${quoted(table)} where ${condition}`),
      ...inBatches(rows, columns).map((tuples) => `insert into ${quoted(table)} ${names(columns)} values ${tuples}`),
    ];
  }

  /** A column that is newer than the recording gets its default. */
  #tuple(row: Row, columns: readonly Column[]): string {
    const values = columns.map(({ name, type }) => {
      const text = name in row ? this.#connection.escape(row[name]) : "default";
      return isBytes(type) && name in row ? `unhex(${text})` : text;
    });
    return `(${values})`;
  }
}
