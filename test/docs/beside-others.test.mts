// The README's table of what ratpack and other packages can run. Each cell is tried.
import { readFileSync } from "node:fs";
import fastifyExpress from "@fastify/express";
import middie from "@fastify/middie";
import { getRequestListener } from "@hono/node-server";
import { expect } from "chai";
import Fastify from "fastify";
import { Hono } from "hono";
import koaConnect from "koa-connect";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { quietExpress, quietKoa } from "../support/frameworks.mjs";
import { loggedApp } from "../support/kit.mjs";
import { listen, send } from "../support/wire.mjs";

async function fastifyWith(plugin, middleware) {
  const app = await Fastify().register(plugin);
  await app.use(middleware).ready();
  return (...args) => void app.routing(...args);
}

const hono = (middleware) =>
  getRequestListener(new Hono().use(middleware).onError((_error, c) => c.text("failed", 500)).fetch, {
    overrideGlobalObjects: false,
  });
const passes = (_req, _res, next) => next();

/** For each column: a listener that runs `(req, res, next)` middleware, one for Koa's, and middleware for an Express host. */
const columns = {
  ratpack: {
    connect: (middleware) => loggedApp().use(fromExpress(middleware)).listener,
    koa: (middleware) => loggedApp().use(fromKoa(middleware)).listener,
    mounted: () => toExpress(loggedApp()),
  },
  ...Object.fromEntries(
    Object.entries({ "@fastify/express 4": fastifyExpress, "@fastify/middie 9": middie }).map(([name, plugin]) => {
      const run = (middleware) => fastifyWith(plugin, middleware);
      return [name, { connect: run, koa: run, mounted: () => run(passes) }];
    }),
  ),
  "koa-connect 2": {
    connect: (middleware) => quietKoa().use(koaConnect(middleware)).callback(),
    koa: (middleware) => quietKoa().use(middleware).callback(),
  },
  "Hono 4": { connect: hono, koa: hono, mounted: () => hono((_c, next) => next()) },
};

/** Each gives a listener that answers `"ok"` if the row holds. */
const rows = {
  "Runs bare `(req, res, next)` middleware": ({ connect }) => connect((_req, res) => res.end('"ok"')),
  "Runs middleware that calls `res.status().json()`": ({ connect }) =>
    connect((_req, res) => void res.status(200).json("ok")),
  "Runs Koa middleware": ({ koa }) =>
    koa((ctx, next) => {
      ctx.body = '"ok"';
      return next();
    }),
  "Inside Express, leaves a miss to the old routes": async ({ mounted }) =>
    mounted && quietExpress().use(await mounted(), (_req, res) => res.json("ok")),
};

describe("the README's table of other packages", () => {
  const [section] = /(?<=## Beside others\n\n)(?:\|.*\n)+/.exec(readFileSync("README.md", "utf8"));
  const [head, , ...body] = section
    .trim()
    .split("\n")
    .map((line) =>
      line
        .split("|")
        .slice(1, -1)
        .map((cell) => cell.trim()),
    );

  for (const [row, ...cells] of body) {
    for (const [at, cell] of cells.entries()) {
      it(`${row}: ${head[at + 1]}: ${cell}`, async () => {
        const listener = await rows[row](columns[head[at + 1]]);
        const answer = listener && (await send(await listen(listener), "GET /"));
        const found = !answer ? "does not apply" : answer.text === '"ok"' ? "yes" : "no";
        expect(found).to.equal(cell.replace(/,.*/, ""));
      });
    }
  }
});
