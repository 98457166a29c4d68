// What `npm start` runs: a ratpack app, with Express and Koa middleware in its chain, mounted in Express.
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import cors from "@koa/cors";
import express, { type ErrorRequestHandler } from "express";
import helmet from "helmet";
import { App, type Context, HttpError, pass } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";

function validateToken({ req, app }: Context<{ app: { token: string } }>) {
  const token = req.header("x-authtoken");
  if (!token) throw new HttpError(401);
  return pass({ authed: token === app.state.token });
}

function hello({ params, state }: Context<{ params: { name: string }; state: { authed?: boolean } }>) {
  if (state.authed === false) throw new HttpError(401);
  return `hello, ${params.name}!\n`;
}

const app = App.withState({ token: "867-5309" })
  .use(fromExpress(helmet()), fromKoa(cors()))
  .get("/wildcard/*", ({ params }) => `this route is: ${params["*"]}!\n`)
  .get("/auth/:name", validateToken, hello)
  .get("/:name", hello);

const onError: ErrorRequestHandler = (error, _req, res, next) =>
  error instanceof HttpError ? res.status(error.status).type("text").send(error.message) : next(error);

const server = express()
  .use(toExpress(app))
  .get("/old/route", (_req, res) => res.type("text").send("still served by Express\n"))
  .use(onError)
  .listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
await once(server, "listening");

const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
console.log(`Listening on ${url}. Try:

  curl ${url}/erik
  curl -i ${url}/auth/erik
  curl -H 'X-AuthToken: 867-5309' ${url}/auth/erik
  curl ${url}/wildcard/frobnik/from/zorbo
  curl ${url}/old/route`);
