const { execFileSync } = require("node:child_process");
const sqlModel = require("./sql.cjs");

const fixtures = (n) => String.raw`
  drop schema if exists public, "Other" cascade; create schema public; create schema "Other";
  create type mood as enum ('good', 'bad');
  create table notes (id serial primary key, owner text, text text, edits int default 0, size int generated always as (length(text)) stored);
  create table tags (note int references notes on delete cascade, name text, primary key (note, name));
  create table log (text text);
  create function count_edit() returns trigger language plpgsql as
    $$ begin new.edits = new.edits + 1; insert into log values ('edited'); return new; end $$;
  create trigger count_edit before insert or update on notes for each row execute function count_edit();
  create table "Other"."odd ""one""" (id bigint generated always as identity (start 9007199254740993) primary key, n int, bytes bytea,
    exact numeric, float float8, json json, jsonb jsonb, at timestamptz, local timestamp, span interval, list text[], mood mood, "order" char(4));
  create table parts (n int, text text) partition by list (n); create table part partition of parts default;
  create sequence tickets; select setval('tickets', ${n}00);
  insert into notes (owner, text) values ('ann', 'First ${n}'), ('bob', 'Second ${n}');
  insert into tags values (1, 'a${n}'), (2, 'b${n}');
  insert into log values ('twice ${n}'), ('twice ${n}'), (null);
  insert into parts values (${n}, E'a\tb\n\\ ''😀');
  insert into "Other"."odd ""one""" values (default, ${n}, '\x00ff5c27', 12345678901234567890.1234567890, 0.1::float8 + 0.2, '{"b": 1,  "a": 1e400}',
      '{"n": 9007199254740993}', '2020-03-29 01:30:00.123456+02', '0044-03-15 12:00 BC', '1 mon -2 days 3.5 sec', '{"a,b",NULL,""}', 'bad', 'a'),
    (default, ${n}, '', 'NaN', '-0', 'null', 'null', 'infinity', null, null, '{}', null, null);`;

function withPg({ Pool }, url) {
  const pool = new Pool({ connectionString: url });
  const on = (client) => async (sql, values) => (await client.query(numbered(sql), values)).rows;
  const borrow = (work) => pool.connect().then((client) => work(on(client)).finally(() => client.release()));
  return [on(pool), borrow, () => pool.end()];
}

function withPostgresJs(postgres, url) {
  const pool = postgres(url, { onnotice() {} });
  const on = (client) => async (sql, values) => client.unsafe(numbered(sql), values, { prepare: true });
  const borrow = (work) => pool.reserve().then((client) => work(on(client)).finally(() => client.release()));
  return [on(pool), borrow, () => pool.end()];
}

const numbered = (sql) => sql.split("?").reduce((text, part, at) => `${text}$${at}${part}`);

module.exports = (name, driver, url) => {
  const [query, borrow, close] = (name === "pg" ? withPg : withPostgresJs)(driver, url);
  // Rows that were put back lie elsewhere on disk.
  const dump = () =>
    String(execFileSync("pg_dump", ["--inserts", url]))
      .split("\n")
      .filter((line) => !/^\\(?:un)?restrict/.test(line))
      .sort();
  return { ...sqlModel(query, borrow), query, fill: (n) => query(fixtures(n)), dump, close };
};
