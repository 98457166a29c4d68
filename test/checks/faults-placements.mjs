// The ways in which the fault checks run an app. Each gives a server with a port.
import { once } from "node:events";
import express from "express";
import Koa from "koa";
import { toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";

export const HOST = "127.0.0.1";

/** An error that the app does not recover is the host's, which gives it to `report`. */
export const PLACEMENTS = {
  served: (app) => app.serve({ host: HOST, port: 0 }),
  "HTTP/2": (app) => app.serve({ host: HOST, port: 0, http2: true }),
  "Express host": (app, report) =>
    listen(
      express()
        .set("env", "test")
        .use(toExpress(app), (error, _req, _res, next) => {
          report(error);
          next(error);
        }),
    ),
  "Koa host": (app, report) => listen(new Koa().on("error", report).use(toKoa(app))),
};

async function listen(host) {
  const server = host.listen(0, HOST);
  await once(server, "listening");
  return { port: server.address().port };
}
