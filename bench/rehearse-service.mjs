// The service that bench/rehearse.mjs rehearses: ten kinds of thing with three routes each, over one table.
import express from "express";
import { App, reply } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";

export const KINDS = "books cars cups hats jars keys maps pens pots toys".split(" ");
export const CALLERS = ["Bearer key-of-ann", "Bearer key-of-bob"];
const ROWS = 10_000;

export default function setUp() {
  const rows = [];
  const add = (kind, name) => {
    rows.push({ id: rows.length + 1, kind, name, stock: 1, notes: "A line of ordinary text", since: new Date(0) });
    return rows.at(-1);
  };
  const rename = (id, name) => Object.assign(rows[id - 1], { name });
  while (rows.length < ROWS) add(KINDS[rows.length % KINDS.length], `Thing ${rows.length}`);

  const [moved, old] = [new App({ etag: true }), express.Router()];
  for (const kind of KINDS) {
    moved
      .post(`/${kind}`, async ({ req }) => reply(add(kind, (await req.json()).name), { status: 201 }))
      .get(`/${kind}/:id`, ({ params }) => rows[params.id - 1])
      .put(`/${kind}/:id`, async ({ req, params }) => rename(params.id, (await req.json()).name));
    old
      .post(`/${kind}`, (req, res) => res.status(201).json(add(kind, req.body.name)))
      .get(`/${kind}/:id`, (req, res) => res.json(rows[req.params.id - 1]))
      .put(`/${kind}/:id`, (req, res) => res.json(rename(req.params.id, req.body.name)));
  }
  const move = migration(moved, { stages: { "*": "off" } });
  const guard = (req, res, next) => (CALLERS.includes(req.headers.authorization) ? next() : res.sendStatus(401));
  return { app: express().use(guard, express.json(), toExpress(move.link), old), move, state: () => ({ rows }) };
}
