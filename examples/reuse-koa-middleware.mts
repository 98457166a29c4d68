import { randomUUID } from "node:crypto";
import cors from "@koa/cors";
import Koa from "koa";
import { createSession } from "koa-session";
import { App } from "ratpack-ts";
import { fromKoa, koaContext } from "ratpack-ts/koa";

// This Koa app never listens. It holds the keys that the session's cookie is signed with.
const koa = new Koa({ keys: [process.env.SESSION_SECRET ?? randomUUID()] });

const app = new App().use(fromKoa([cors(), createSession(koa)], { app: koa })).get("/visits", (ctx) => {
  const { session } = koaContext(ctx);
  session.visits = (session.visits ?? 0) + 1;
  return { visits: session.visits };
});

const { url } = await app.serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
console.log(`curl -b jar -c jar ${url}/visits`);
