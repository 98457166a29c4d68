import Router from "@koa/router";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { expresses, koas, quietExpress, quietKoa } from "../../support/frameworks.mjs";
import { loggedApp } from "../../support/kit.mjs";

/** An old app with these routes, such as `"GET /a"`, behind `first`. Each answers `old` and its own name. */
function oldExpress(express, routes, first) {
  const app = quietExpress(express);
  for (const middleware of first) app.use(middleware);
  for (const name of routes) {
    const [method, path] = name.split(" ");
    app[method.toLowerCase()](path, (_req, res) => res.type("text").send(`old ${name}`));
  }
  return app;
}

function oldKoa(Koa, routes, first) {
  const router = new Router();
  for (const name of routes) {
    const [method, path] = name.split(" ");
    router[method.toLowerCase()](path, (ctx) => Object.assign(ctx, { body: `old ${name}` }));
  }
  return [...first, router.routes()].reduce((app, middleware) => app.use(middleware), quietKoa(Koa));
}

/** Each makes a server of some links and, behind them, old routes. Inside out, `outer` is that server. */
export const PLACEMENTS = [
  ...expresses.flatMap(([name, express]) => [
    [
      `mounted in ${name}`,
      (links, routes) =>
        oldExpress(
          express,
          routes,
          links.map((link) => toExpress(link)),
        ),
    ],
    [
      `in front of ${name}`,
      (links, routes, outer = loggedApp()) => outer.use(...links, fromExpress(oldExpress(express, routes, []))),
    ],
  ]),
  ...koas.flatMap(([name, Koa]) => [
    [
      `mounted in ${name}`,
      (links, routes) =>
        oldKoa(
          Koa,
          routes,
          links.map((link) => toKoa(link)),
        ),
    ],
    [
      `in front of ${name}`,
      (links, routes, outer = loggedApp()) => outer.use(...links, fromKoa(oldKoa(Koa, routes, []))),
    ],
  ]),
];
