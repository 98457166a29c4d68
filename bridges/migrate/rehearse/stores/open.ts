import { fileURLToPath } from "node:url";
import { Refusal } from "../refusal.js";
import { withoutCredentials } from "./drivers.js";
import { openMongodb } from "./mongodb.js";
import { openMysql } from "./mysql.js";
import { type CustomStore, openCustom, openSessions, type SessionStore } from "./objects.js";
import { openPGlite, openPostgres, type PGlite } from "./postgres.js";
import { openRedis } from "./redis.js";
import { openSqlite, openSqliteFile, type SqliteHandle } from "./sqlite.js";
import type { Kind, Store, StoreOptions } from "./store.js";

const SCHEMES: Record<string, Kind> = {
  postgres: "postgres",
  postgresql: "postgres",
  mysql: "mysql",
  mariadb: "mysql",
  mongodb: "mongodb",
  "mongodb+srv": "mongodb",
  redis: "redis",
  rediss: "redis",
  sqlite: "sqlite",
  file: "sqlite",
};

const SERVERS = { postgres: openPostgres, mysql: openMysql, mongodb: openMongodb, redis: openRedis };

/** Of a URL, or else of a file's path. */
export function kindOf(address: string): Kind {
  const scheme = /^([a-z][a-z+]+):/i.exec(address)?.[1]?.toLowerCase() ?? "sqlite";
  const kind = SCHEMES[scheme];
  if (kind && address) return kind;
  throw new Refusal(
    `"${withoutCredentials(address)}" is not the URL of Postgres, MySQL, MongoDB or Redis, nor a SQLite file`,
  );
}

export async function openStore(given: unknown, options: StoreOptions): Promise<Store> {
  const has = (...names: string[]): boolean => names.every((name) => typeof Object(given)[name] === "function");
  if (typeof given === "string" || given instanceof URL) return openAddress(String(given), options);
  if (has("exec", "execProtocolRaw")) return openPGlite(given as PGlite, options);
  if (has("getDatabaseInstance"))
    return openSqlite((given as { getDatabaseInstance(): SqliteHandle }).getDatabaseInstance());
  if (has("exec", "prepare")) return openSqlite(given as SqliteHandle);
  if (has("get", "set", "destroy")) return openSessions(() => given as SessionStore);
  if (has("read", "write")) return openCustom(given as CustomStore);
  const kinds = "a database's URL, a SQLite file or handle, a PGlite handle, a session store, or { read, write }";
  throw new Refusal(`A store is ${kinds}, but setUp gave ${given ? "another object" : String(given)}`);
}

async function openAddress(address: string, options: StoreOptions): Promise<Store> {
  const kind = kindOf(address);
  try {
    if (kind in SERVERS) return await SERVERS[kind as keyof typeof SERVERS](address, options);
    const path = address.startsWith("file://")
      ? fileURLToPath(address)
      : address.replace(/^(?:sqlite:(?:\/\/)?|file:)/, "");
    return await openSqliteFile(path, options);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    const { message, code } = error as NodeJS.ErrnoException;
    throw new Refusal(`The store ${withoutCredentials(address)} cannot be opened: ${message || code}`);
  }
}
