import { around } from "ratpack-ts";
import { expressRequest, fromExpress, toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { expresses, quietExpress, quietKoa } from "../support/frameworks.mjs";
import { loggedApp } from "../support/kit.mjs";
import { compare } from "./differential.mjs";
import { cases } from "./express-cases.mjs";

const bare = (express) => quietExpress(express).disable("etag").disable("x-powered-by");

async function real({ build }, express) {
  const app = bare(express);
  const route = (line, ...links) => {
    const [[method, path], last] = [line.split(" "), links.pop()];
    const answer = async (req, res) => {
      const value = await last(req);
      if (typeof value === "string") res.type("text").send(value);
      else res.json(value);
    };
    app[method.toLowerCase()](path, ...links, (req, res, next) => answer(req, res).catch(next));
  };
  await build({ express, use: (...links) => app.use(...links), route });
  return app;
}

async function bridged({ build }, express, options, first = () => {}) {
  const app = loggedApp().use(first);
  const wrap = (links) => links.map((link) => (typeof link === "string" ? link : fromExpress(link, options)));
  const route = (line, ...links) =>
    app.on(...line.split(" "), ...wrap(links.slice(0, -1)), (ctx) => links.at(-1)(expressRequest(ctx)));
  await build({ express, use: (...links) => app.use(...wrap(links)), route });
  return app;
}

describe("Express middleware", () => {
  compare(cases, expresses, real, {
    served: (one, express) => bridged(one, express, { app: bare(express) }),
    "inside an around link": (one, express) =>
      bridged(
        one,
        express,
        { app: bare(express) },
        around((_ctx, next) => next()),
      ),
    "mounted in Express": async (one, express) => bare(express).use(toExpress(await bridged(one, express, {}))),
    "mounted in Koa": async (one, express) =>
      quietKoa().use(toKoa(await bridged(one, express, { app: bare(express) }))),
  });
});
