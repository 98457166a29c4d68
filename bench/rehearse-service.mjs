// The service that bench/rehearse.mjs rehearses: ten kinds of thing with three routes each, over one table in Postgres.
import { createRequire } from "node:module";
import { join } from "node:path";
import express from "express";
import pg from "pg";

export const KINDS = "books cars cups hats jars keys maps pens pots toys".split(" ");
export const CALLERS = ["Bearer key-of-ann", "Bearer key-of-bob"];
const ROWS = 10_000;

const RESET = `drop table if exists things;
  create table things (id serial primary key, kind text, name text, stock int default 1,
    notes text default 'A line of ordinary text', since timestamptz default 'epoch');
  insert into things (kind, name)
    select ('{${KINDS}}'::text[])[n % ${KINDS.length} + 1], 'Thing ' || n from generate_series(1, ${ROWS}) n`;

export default async function setUp() {
  const { checkout, url, hasStores } = JSON.parse(process.env.BENCH_SIDE);
  const require = createRequire(join(checkout, "package.json"));
  const { App, reply } = require("ratpack-ts");
  const { toExpress } = require("ratpack-ts/express");
  const { migration } = require("ratpack-ts/migrate");

  const pool = new pg.Pool({ connectionString: url, allowExitOnIdle: true });
  await pool.query(RESET);
  const one = async (sql, ...values) => (await pool.query(sql, values)).rows[0] ?? null;
  const toId = (id) => Number.parseInt(id, 10) | 0;
  const add = (kind, body) => one("insert into things (kind, name) values ($1, $2) returning *", kind, body?.name);
  const find = ({ id }) => one("select * from things where id = $1", toId(id));
  const rename = ({ id }, body) => one("update things set name = $2 where id = $1 returning *", toId(id), body?.name);

  const [moved, old] = [new App({ etag: true }), express.Router()];
  for (const kind of KINDS) {
    moved
      .post(`/${kind}`, async ({ req }) => reply({ thing: await add(kind, await req.json()) }, { status: 201 }))
      .get(`/${kind}/:id`, async ({ params }) => ({ thing: await find(params) }))
      .put(`/${kind}/:id`, async ({ req, params }) => ({ thing: await rename(params, await req.json()) }));
    old
      .post(`/${kind}`, async (req, res) => res.status(201).json({ thing: await add(kind, req.body) }))
      .get(`/${kind}/:id`, async (req, res) => res.json({ thing: await find(req.params) }))
      .put(`/${kind}/:id`, async (req, res) => res.json({ thing: await rename(req.params, req.body) }));
  }
  const move = migration(moved, { stages: { "*": "off" } });
  const guard = (req, res, next) => (CALLERS.includes(req.headers.authorization) ? next() : res.sendStatus(401));
  const app = express().use(guard, express.json(), toExpress(move.link), old);
  const state = async () => ({ things: (await pool.query("select * from things")).rows });
  return { app, move, ...(hasStores ? { stores: [url] } : { state }) };
}
