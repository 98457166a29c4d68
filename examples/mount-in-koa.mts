// One route has moved. Koa still answers the others.
import type { AddressInfo } from "node:net";
import Router from "@koa/router";
import Koa from "koa";
import { App } from "ratpack-ts";
import { toKoa } from "ratpack-ts/koa";

const moved = new App().get("/users/:id", ({ params }) => ({ id: params.id, by: "ratpack" }));

const router = new Router().get("/orders/:id", (ctx) => {
  ctx.body = { id: ctx.params.id, by: "koa" };
});
const legacy = new Koa().use(toKoa(moved)).use(router.routes());

const server = legacy.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", () => {
  console.log(`curl http://127.0.0.1:${(server.address() as AddressInfo).port}/users/7`);
});
