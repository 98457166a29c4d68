import { once } from "node:events";
import { Readable } from "node:stream";
import express from "express";
import Koa from "koa";
import { App } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { takeOrders } from "./child.mjs";

function gigabyte() {
  let left = 2 ** 14;
  return new Readable({
    read() {
      this.push(left-- > 0 ? Buffer.alloc(2 ** 16, 1) : null);
    },
  });
}

const app = new App()
  .use(
    fromExpress((_req, _res, next) => next()),
    fromKoa((_ctx, next) => next()),
  )
  .get("/native", gigabyte)
  .get(
    "/express",
    fromExpress((_req, res) => gigabyte().pipe(res)),
  )
  .get(
    "/koa",
    fromKoa((ctx) => Object.assign(ctx, { body: gigabyte() })),
  );

const place = process.argv[2];
const host = { "in Express": () => express().use(toExpress(app)), "in Koa": () => new Koa().use(toKoa(app)) }[
  place
]?.();
const server =
  host?.listen(0, "127.0.0.1") ?? (await app.serve({ host: "127.0.0.1", port: 0, http2: place === "on HTTP/2" })).raw;
if (!server.listening) await once(server, "listening");
takeOrders(server.address().port, { peak: () => process.resourceUsage().maxRSS * 1024 });
