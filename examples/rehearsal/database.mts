// The test database, which the test suite and the rehearsal share.
import { createRequire } from "node:module";

// pg has no types of its own.
const pg = createRequire(import.meta.url)("pg");

const SCHEMA = `
  create table if not exists readers (
    id serial primary key,
    email text not null unique,
    password text not null,
    wants_newsletter boolean not null,
    joined_at timestamptz not null default now()
  );
  create table if not exists books (
    id serial primary key,
    reader_id integer not null references readers,
    title text not null,
    finished_at timestamptz
  );`;

export interface Database {
  query(sql: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
  end(): Promise<void>;
}

export async function connect(): Promise<Database> {
  const db = new pg.Pool({ connectionString: process.env.DATABASE_URL });
  await db.query(SCHEMA);
  return db;
}
