// The stores that are objects of the app's: a session store, and `{ read(), write(tables) }`.
import { promisify } from "node:util";
import { deserialize, serialize } from "node:v8";
import { Refusal } from "../refusal.js";
import { toJsonValue } from "./json-value.js";
import { changeField, changesBetween, checkSize, countRows, type Store, type Table, type Tables } from "./store.js";

type Done<Value> = (error: Error | null, value: Value) => void;

/** A store of express-session. */
export interface SessionStore {
  /** Only its MemoryStore has this: the JSON of each session. */
  readonly sessions?: Record<string, string>;
  all?(done: Done<Record<string, object> | { id?: string }[] | null>): void;
  set(id: string, session: object, done: Done<void>): void;
  destroy(id: string, done: Done<void>): void;
}

export interface CustomStore {
  read(): unknown;
  write(tables: Record<string, unknown>): unknown;
}

const SESSIONS = "sessions";
/** The key of a value that is no list, such as a counter. */
const WHOLE = "";

export function isMemorySessionStore(store: SessionStore | undefined): boolean {
  return typeof store?.sessions === "object" && Object.getPrototypeOf(store.sessions) === null;
}

/** `find` returns the store, once it is known. */
export function openSessions(find: () => SessionStore | undefined): Store {
  async function readAll(store: SessionStore): Promise<[id: string, session: unknown][]> {
    // Its `all` would drop the sessions that have expired by the clock of the present request.
    if (isMemorySessionStore(store))
      return Object.entries(store.sessions ?? {}).map(([id, json]) => [id, JSON.parse(json)]);
    const all = store.all ? ((await promisify(store.all.bind(store))()) ?? {}) : [{}];
    if (!Array.isArray(all)) return Object.entries(all);
    if (all.every(({ id }) => id)) return all.map(({ id, ...session }) => [id as string, session]);
    throw new Refusal(
      "This session store cannot list its sessions with their ids. Give the database that it uses as the store.",
    );
  }
  return {
    kind: "sessions",
    place: !find() || isMemorySessionStore(find()) ? undefined : "sessions",
    async read(known) {
      const store = find();
      const sessions = store ? await readAll(store) : [];
      checkSize(sessions.length, "of sessions");
      const rows = sessions.map(([id, session]): [string, string] => [id, JSON.stringify({ id, session })]);
      return changesBetween(known, new Map([[SESSIONS, new Map(rows)]]));
    },
    async write(changes) {
      const store = find();
      for (const [id, row] of changes.get(SESSIONS) ?? []) {
        if (!store) throw new Refusal("The app's sessions are in memory. Give its session store in stores.");
        if (row === null) await promisify(store.destroy.bind(store))(id);
        else await promisify(store.set.bind(store))(id, JSON.parse(row).session);
      }
    },
    show: (_table, row) => JSON.parse(row),
  };
}

export function openCustom(store: CustomStore): Store {
  const names = new Set<string>();
  const toRow = (value: unknown): string =>
    JSON.stringify({ fields: toJsonValue(value), copy: serialize(value).toString("base64") });
  const toValue = (row: string): unknown => deserialize(Buffer.from(JSON.parse(row).copy, "base64"));
  function toTable(value: unknown): Table {
    if (!Array.isArray(value)) return new Map([[WHOLE, toRow(value)]]);
    const table: Table = new Map();
    for (const [at, row] of value.entries()) {
      const id = String(row?.id ?? row?._id ?? `#${at}`);
      table.set(table.has(id) || id === WHOLE ? `#${at}` : id, toRow(row));
    }
    return table;
  }
  return {
    kind: "custom",
    place: "with read and write",
    async read(known) {
      const given = await store.read();
      if (typeof given !== "object" || given === null || Array.isArray(given))
        throw new Refusal("A store's read() must return named lists of rows, such as { orders: [...] }");
      const tables: Tables = new Map(Object.entries(given).map(([name, value]) => [name, toTable(value)]));
      for (const name of tables.keys()) names.add(name);
      checkSize(countRows(tables), "with read and write");
      return changesBetween(known, tables);
    },
    async write(changes, _before, after) {
      const tables = [...new Set([...names, ...changes.keys()])].map((name) => {
        const table = after(name);
        return [name, table.has(WHOLE) ? toValue(table.get(WHOLE) as string) : [...table.values()].map(toValue)];
      });
      await store.write(Object.fromEntries(tables));
    },
    show: (_table, row) => JSON.parse(row).fields,
    copy(_table, row, change) {
      const value = toValue(row) as Record<string, unknown> | null;
      if (!value || (value.id ?? value._id) === undefined) return new Map();
      for (const [name, field] of Object.entries(value)) value[name] = changeField(name, field, change);
      return toTable([value]);
    },
  };
}
