// Postgres, as a server or as PGlite. Each value is read as text and cast back, which loses nothing.
import { wrapMethod } from "../../../../lib/patches.js";
import { parseExactly } from "../../compare/exact-json.js";
import { Refusal } from "../refusal.js";
import { loadDriver, portOf, withoutCredentials } from "./drivers.js";
import { postgresProtocol } from "./protocols.js";
import {
  type Changes,
  type ChangeValue,
  checkSize,
  copyRow,
  keyedBy,
  MAX_ROWS,
  missingTable,
  noteTable,
  quoted,
  replacedRows,
  rowsOf,
  SEQUENCES,
  type Store,
  type StoreOptions,
  setChange,
  type Table,
  type Tables,
} from "./store.js";

type Row = Record<string, string>;
/** Runs statements in one transaction, and returns the rows of the last. */
type Run = (sql: string) => Promise<Row[]>;

interface Relation {
  /** Quoted, with its schema. */
  readonly sql: string;
  readonly columns: readonly { name: string; type: string }[];
  readonly key: readonly string[];
  /** The triggers that fire even for a replica, and the word that enables each so. */
  readonly triggers: readonly [name: string, mode: string][];
}

export interface PGlite {
  readonly dataDir?: string;
  exec(sql: string): Promise<{ rows: Row[] }[]>;
  execProtocolRaw: unknown;
}

const SETTINGS =
  "set local timezone = 'UTC'; set local datestyle = 'ISO'; set local extra_float_digits = 3; set local lock_timeout = '2s';";
/** Keeps foreign keys and triggers from acting on rows that are only being put back. */
const AS_REPLICA = "set local session_replication_role = replica;";

const CATALOG = `select c.relkind::text as kind, format('%I.%I', n.nspname, c.relname) as sql,
  case n.nspname when 'public' then c.relname::text else n.nspname || '.' || c.relname end as name,
  (select json_agg(json_build_object('name', attname, 'type', format_type(atttypid, atttypmod)) order by attnum)
    from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped and attgenerated = '')::text as columns,
  (select json_agg(attname order by attnum) from pg_index i join pg_attribute on attrelid = indrelid and attnum = any(indkey)
    where indrelid = c.oid and indisprimary and attgenerated = '')::text as key,
  (select json_agg(json_build_array(tgname, case tgenabled when 'A' then 'always' else 'replica' end))
    from pg_trigger where tgrelid = c.oid and tgenabled in ('A', 'R'))::text as triggers
from pg_class c join pg_namespace n on n.oid = c.relnamespace
where c.relkind in ('r', 'S') and n.nspname !~ '^pg_|^information_schema$'
  and not exists (select from pg_depend where objid = c.oid and deptype = 'e')`;

const literal = (text: string): string => `E'${text.replace(/['\\]/g, "$&$&")}'`;

export async function openPostgres(url: string, options: StoreOptions): Promise<Store> {
  type Results = { rows: Row[] } | { rows: Row[] }[];
  type Pool = { on(event: string, listener: () => void): void; query(sql: string): Promise<Results> };
  type Pg = { Pool: new (options: object) => Pool };
  type PostgresJs = (url: string, options: object) => { unsafe(sql: string): Promise<Row[] | Row[][]> };
  const driver = loadDriver<Pg & PostgresJs>(["pg", "postgres"], options.from);
  let run: Run;
  // A test suite may drop its database in the end, which Postgres allows only once this connection has closed.
  const idleSeconds = options.schemaChanges ? 1 : 0;
  if (driver.name === "pg") {
    const pool = new driver.exports.Pool({ connectionString: url, max: 1, idleTimeoutMillis: idleSeconds * 1000 });
    pool.on("error", () => {}); // The next query connects again, or says why it cannot.
    run = async (sql) => [await pool.query(sql)].flat().at(-1)?.rows ?? [];
  } else {
    const client = driver.exports(url, { max: 1, idle_timeout: idleSeconds, onnotice() {} });
    run = (sql) =>
      client.unsafe(sql).then((results) => (Array.isArray(results[0]) ? results.at(-1) : results) as Row[]);
  }
  await run("select 1");
  return Postgres.open(run, withoutCredentials(url), options, { port: portOf(url, 5432) });
}

export function openPGlite(handle: PGlite, options: StoreOptions): Promise<Store> {
  const run: Run = async (sql) => (await handle.exec(sql)).at(-1)?.rows ?? [];
  const place = handle.dataDir?.startsWith("memory:") ? undefined : handle.dataDir;
  const intercept: Store["intercept"] = (mustFail) => {
    const { inspect } = postgresProtocol(mustFail);
    const name = "execProtocolRawSync" in handle ? "execProtocolRawSync" : "execProtocolRaw";
    wrapMethod(handle, name, ([message, ...rest], send) =>
      send(inspect(Buffer.from(message as Uint8Array)).bytes, ...rest),
    );
  };
  return Postgres.open(run, place, options, { intercept });
}

class Postgres implements Store {
  readonly kind = "postgres";
  readonly place: string | undefined;
  readonly #run: Run;
  readonly #schemaChanges: boolean;
  #tables = new Map<string, Relation>();
  #sequences = new Map<string, Relation>();
  /** Postgres's list of the transactions that had ended at the last read, as `xmin:xmax:running`. */
  #seen: string | undefined;

  private constructor(run: Run, place: string | undefined, { schemaChanges }: StoreOptions) {
    this.#run = run;
    this.place = place;
    this.#schemaChanges = schemaChanges;
  }

  static async open(run: Run, place: string | undefined, options: StoreOptions, more: Partial<Store>): Promise<Store> {
    if (!options.schemaChanges) {
      await run(`${AS_REPLICA} select 1`).catch(({ message }) => {
        const fix = "Use a superuser, or GRANT SET ON PARAMETER session_replication_role to this one.";
        throw new Refusal(`The rows of ${place} could not be put back: ${message}. ${fix}`);
      });
    }
    return Object.assign(new Postgres(run, place, options), more);
  }

  async read(known: Tables): Promise<Changes> {
    const since = known.size === 0 ? undefined : this.#seen;
    if (since === undefined || this.#schemaChanges) await this.#readCatalog();
    const counters = [...this.#sequences].map(
      ([name, { sql }]) => ` union all select ${literal(name)}, last_value || ' ' || is_called from ${sql}`,
    );
    const [now, ...sequences] = await this.#run(
      `select '' as name, txid_current_snapshot()::text as value${counters.join("")}`,
    );
    const changes: Changes = new Map();
    noteTable(changes, known, SEQUENCES, new Map(sequences.map(({ name = "", value = "" }) => [name, value])));
    for (const name of known.keys())
      if (name !== SEQUENCES && !this.#tables.has(name)) noteTable(changes, known, name, new Map());
    if (now?.value !== since) await this.#readTables(changes, known, since);
    this.#seen = now?.value;
    return changes;
  }

  async write(changes: Changes, before: Tables, after: (table: string) => Table): Promise<void> {
    const [deletes, inserts]: [string[], string[]] = [[], []];
    for (const [name, changed] of changes) {
      if (name === SEQUENCES) {
        inserts.push(...[...changed].flatMap(([sequence, value]) => this.#setSequence(sequence, value)));
        continue;
      }
      const table = this.#tables.get(name);
      if (!table) throw missingTable(name, this.place);
      const gone = replacedRows(changed, before.get(name));
      const rows = table.key.length > 0 ? rowsOf(changed) : [...after(name).values()];
      if (table.key.length === 0) deletes.push(`delete from only ${table.sql};`);
      else if (gone.length > 0)
        deletes.push(
          `delete from only ${table.sql} where (${table.key.map(quoted)}) in (${selectFrom(gone, table, table.key)});`,
        );
      if (rows.length === 0) continue;
      // A column that is newer than the recording gets its default.
      const first: Row = JSON.parse(rows[0] as string);
      const names = table.columns.map((column) => column.name).filter((column) => column in first);
      inserts.push(
        `insert into ${table.sql} (${names.map(quoted)}) overriding system value ${selectFrom(rows, table, names)};`,
      );
    }
    for (const { sql, triggers } of [...changes.keys()].flatMap((name) => this.#tables.get(name) ?? [])) {
      deletes.unshift(...triggers.map(([name]) => `alter table ${sql} disable trigger ${quoted(name)};`));
      inserts.push(...triggers.map(([name, mode]) => `alter table ${sql} enable ${mode} trigger ${quoted(name)};`));
    }
    const [own] = await this.#run(
      `${SETTINGS}${AS_REPLICA}${deletes.join("")}${inserts.join("")} select txid_current()::text as id`,
    );
    // If no other transaction has begun since the last read, the next read need not look for its rows.
    const next = BigInt(own?.id ?? 0) + 1n;
    if (this.#seen === `${own?.id}:${own?.id}:`) this.#seen = `${next}:${next}:`;
  }

  show(table: string, row: string): unknown {
    const values: Record<string, string | null> = JSON.parse(row);
    const types = new Map(this.#tables.get(table)?.columns.map(({ name, type }) => [name, type]));
    return Object.fromEntries(
      Object.entries(values).map(([name, text]) => [name, text && toValue(text, types.get(name) ?? "")]),
    );
  }

  copy(table: string, row: string, change: ChangeValue): Table {
    return copyRow(row, this.#tables.get(table)?.key ?? [], change);
  }

  async #readCatalog(): Promise<void> {
    const found = await this.#run(CATALOG);
    const relations = (kind: string): Map<string, Relation> =>
      new Map(
        found
          .filter((one) => one.kind === kind && one.columns)
          .map(({ name = "", sql = "", columns = "", key, triggers }) => [
            name,
            { sql, columns: JSON.parse(columns), key: JSON.parse(key ?? "[]"), triggers: JSON.parse(triggers ?? "[]") },
          ]),
      );
    [this.#tables, this.#sequences] = [relations("r"), relations("S")];
  }

  /** Reads the rows that were written since then. A table's count shows whether any were deleted. */
  async #readTables(changes: Changes, known: Tables, since: string | undefined): Promise<void> {
    const tables = [...this.#tables];
    if (since === undefined) {
      const counts = await this.#select(
        tables,
        ({ sql }) => `count(*)::text as count from (select from only ${sql} limit ${MAX_ROWS + 1}) t`,
      );
      checkSize(
        counts.reduce((sum, { count }) => sum + Number(count), 0),
        this.place,
      );
    }
    const isNew =
      since === undefined ? "true" : `age(t.xmin) <= age('${BigInt(since.split(":")[0] as string) % 2n ** 32n}'::xid)`;
    const found = await this.#select(
      tables,
      (table) => `count(*)::text as count, ${aggregate(table, isNew)} from only ${table.sql} t`,
    );
    for (const { name = "", count, rows } of found) {
      const table = this.#tables.get(name) as Relation;
      const [written, before] = [toTable(rows, table), known.get(name) ?? new Map()];
      const size = before.size + [...written.keys()].filter((key) => !before.has(key)).length;
      if (written.size === Number(count)) {
        noteTable(changes, known, name, written);
      } else if (size === Number(count) && (table.key.length > 0 || written.size === 0)) {
        for (const [key, row] of written) if (before.get(key) !== row) setChange(changes, name, key, row);
      } else {
        const [all] = await this.#select([[name, table]], () => `${aggregate(table, "true")} from only ${table.sql} t`);
        noteTable(changes, known, name, toTable(all?.rows, table));
      }
    }
  }

  async #select(tables: readonly [string, Relation][], rest: (table: Relation) => string): Promise<Row[]> {
    const selects = tables.map(([name, table]) => `select ${literal(name)} as name, ${rest(table)}`);
    return selects.length === 0 ? [] : this.#run(SETTINGS + selects.join(" union all "));
  }

  #setSequence(name: string, value: string | null): string[] {
    const [last, isCalled] = value?.split(" ") ?? [];
    const sequence = this.#sequences.get(name);
    return sequence && last
      ? [`select setval(${literal(sequence.sql)}, ${BigInt(last)}, ${isCalled === "true"});`]
      : [];
  }
}

function aggregate({ columns }: Relation, condition: string): string {
  return `(json_agg(array[${columns.map(({ name }) => `t.${quoted(name)}::text`)}]) filter (where ${condition}))::text as rows`;
}

function toTable(json: string | undefined, { columns, key }: Relation): Table {
  const lists: (string | null)[][] = JSON.parse(json ?? "[]");
  const rows = lists.map((values) => Object.fromEntries(columns.map(({ name }, at) => [name, values[at]])));
  return keyedBy(rows, key);
}

function selectFrom(rows: readonly string[], { columns }: Relation, names: readonly string[]): string {
  const values = names.map(
    (name) => `(r ->> ${literal(name)})::${columns.find((column) => column.name === name)?.type}`,
  );
  return `select ${values} from json_array_elements(${literal(`[${rows}]`)}) r`;
}

function toValue(text: string, type: string): unknown {
  if (/^(?:boolean|smallint|integer|bigint|real|double precision|jsonb?)$/.test(type))
    return parseExactly(text) ?? text;
  return /^timestamp[^[]*$/.test(type) ? text.replace(/ (\S+?)(?:\+00)?$/, "T$1Z") : text;
}
