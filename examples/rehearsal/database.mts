// Postgres inside the process, so that the example needs no server.
import { openAsBlob } from "node:fs";
import { PGlite } from "@electric-sql/pglite";

const SCHEMA = `
  create table readers (
    id serial primary key,
    email text not null unique,
    password text not null,
    wants_newsletter boolean not null,
    joined_at timestamptz not null default now()
  );
  create table books (
    id serial primary key,
    reader_id integer not null references readers,
    title text not null,
    finished_at timestamptz
  );`;

/** A database with empty tables. To make one takes seconds, so a saved one is loaded if EMPTY_DATABASE names it. */
export async function emptyDatabase() {
  const saved = process.env.EMPTY_DATABASE;
  if (saved) return PGlite.create({ loadDataDir: await openAsBlob(saved) });
  const db = await PGlite.create();
  await db.exec(SCHEMA);
  return db;
}
