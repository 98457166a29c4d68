// A small Koa service in three steps. The middleware is the same in each.
import cors from "@koa/cors";
import Router from "@koa/router";
import Koa from "koa";
import { createSession } from "koa-session";
import { App, HttpError } from "ratpack-ts";
import { fromKoa, koaContext, toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";

const products = new Map([["tea", { name: "tea", price: 3 }]]);

function withMiddleware(secret: string) {
  const koa = new Koa({ keys: [secret] });
  return koa.use(cors()).use(createSession(koa));
}

const oldRoutes = new Router()
  .get("/products/:name", (ctx) => {
    ctx.body = products.get(ctx.params.name ?? "") ?? ctx.throw(404, "no such product");
  })
  .post("/basket/:name", (ctx) => {
    ctx.session.basket = [...(ctx.session.basket ?? []), ctx.params.name];
    ctx.body = ctx.session.basket;
  })
  .routes();

const newRoutes = new App()
  .get("/products/:name", ({ params }) => products.get(params.name) ?? new HttpError(404, "no such product"))
  .post("/basket/:name", (ctx) => {
    const { session } = koaContext(ctx);
    session.basket = [...(session.basket ?? []), ctx.params.name];
    return session.basket;
  });

/** The Koa service, untouched. */
export function step1(secret: string) {
  return withMiddleware(secret).use(oldRoutes);
}

/** ratpack is mounted inside. The read is shadowed, and the write gets half of the clients. */
export function step2(secret: string) {
  const legacy = withMiddleware(secret);
  const move = migration(newRoutes, {
    legacy,
    limits: { perSecond: 100 },
    stages: { "GET /products/:name": "shadow", "POST /basket/:name": 0.5 },
    key: ({ req }) => req.ip,
    onDifference: ({ message }) => console.warn(message),
  });
  return { app: legacy.use(toKoa(move.link)).use(oldRoutes), move };
}

/** ratpack is the server, and what is left of the Koa app is its first link. */
export function step3(secret: string) {
  return new App().use(fromKoa(withMiddleware(secret)), newRoutes);
}
