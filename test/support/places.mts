// Every place in which an app can stand. Each gives `call(line, { headers })`, as a transport does.
import { fromExpress, toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { expresses, koas, quietExpress, quietKoa, waiters } from "./frameworks.mjs";
import { loggedApp } from "./kit.mjs";
import { transports } from "./transports.mjs";
import { listen, send } from "./wire.mjs";

/** Each gives something that `listen` takes. */
export const hosts = [
  ["served", (app) => app],
  ...waiters.map(([name, waiter]) => [`behind ${name}`, (app) => loggedApp().use(waiter(), app)]),
  ...expresses.map(([name, express]) => [`in ${name}`, (app) => quietExpress(express).use(toExpress(app))]),
  ...koas.map(([name, Koa]) => [`in ${name}`, (app) => quietKoa(Koa).use(toKoa(app))]),
];

const bridged = (app) =>
  loggedApp()
    .use(fromExpress((_req, _res, next) => next()))
    .use(app);

export const places = [
  ...hosts.map(([name, host]) => [
    name,
    async (app) => {
      const port = await listen(host(app));
      return (line, options) => send(port, line, options);
    },
  ]),
  ["on HTTP/2", transports["HTTP/2"]],
  ["on HTTP/2 behind an Express link", (app) => transports["HTTP/2"](bridged(app))],
  ["under fetch", transports.fetch],
];
