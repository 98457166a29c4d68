// Compiles only if each marked line is refused, and every other line is accepted.
import cors from "@koa/cors";
import Router from "@koa/router";
import express, { type RequestHandler } from "express";
import Koa from "koa";
import { App, around, type Context, compose, HttpError, halt, type Link, pass, recover, reply } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import { expressRequest, fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, koaContext, toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { TestApp } from "ratpack-ts/testing";
import * as v from "valibot";
import { z } from "zod";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...proof: Same<Actual, Expected> extends true ? [] : [never]
) => void;

const signIn = ({ req }: Context) => (req.header("x-user") ? pass({ user: "erik" }) : reply("no", { status: 401 }));
const maybe = ({ req }: Context) => (req.header("x-user") ? pass({ user: "erik" }) : undefined);
const greet = ({ state }: Context<{ state: { user: string } }>) => state.user;
const wave = ({ state }: Context<{ state: { mood?: string } }>) => state.mood;
const byId = ({ params }: Context<{ params: { id: string } }>) => params.id;
const n = () => {};

// Params
new App().get("/:a/:b.:c/*d", ({ params }) => exactly<string[]>()([params.a, params.b, params.c, ...params.d]));
new App().get("/a{/:b{.:c}}/:d", ({ params }) => exactly<{ b?: string; c?: string; d: string }>()(params));
new App().get('/:"a b"/*/c\\:d', ({ params }) => exactly<"a b" | "*">()("*" as keyof typeof params));
new App().use("/:id", byId).on(["PUT"], "/:id", byId);
// @ts-expect-error the path has no id
new App().get("/:name", byId);
// @ts-expect-error it may be missing
new App().get("/a{/:id}", byId);

// State
new App().get("/", signIn, wave, greet);
new App({ initial: () => ({ user: "guest" }) }).get("/", greet).notFound(greet);
new App().get(
  "/",
  signIn,
  () => pass({ user: 7 }),
  ({ state }) => exactly<number>()(state.user),
);
new App().use(signIn, n).use(wave).get("/", greet);
new App().get("/", maybe, ({ state }) => exactly<string | undefined>()(state.user));
// @ts-expect-error it may not have been added
new App().get("/", maybe, greet);
// @ts-expect-error it is added too late
new App().use(greet).use(signIn);
// @ts-expect-error it has another type
new App().get("/", () => pass({ user: 7 }), greet);

// compose, around and recover
const named = compose(n, greet, byId);
new App().get("/:id", signIn, named);
new App().get(
  "/",
  compose(signIn, ({ state }) => exactly<string>()(state.user)),
);
new App().get(
  "/:id",
  signIn,
  compose(({ state, params }) => state.user + params.id),
);
new App().get("/", compose(compose(signIn), compose(wave)), greet);
new App().get(
  "/",
  signIn,
  around(({ state }, next) => (state.user ? next() : halt("no"))),
  recover((error, { req }) => error.message + req.url),
);
// @ts-expect-error what its links need, it needs
new App().get("/:id", named);
// @ts-expect-error that goes for params too
new App().get("/", signIn, named);
// @ts-expect-error a wrong type inside is not hidden
new App().get("/", compose(() => pass({ user: 7 }), greet));
// @ts-expect-error an around link has needs too
new App().get("/", around((ctx: Context<{ state: { user: string } }>) => ctx.state.user));

// What a link may be and return
const guard: Link = ({ req }) => (req.ip ? undefined : new HttpError(403));
const links: Link[] = [guard];
new App()
  .get("/", ({ req }) => req.json())
  .get("/", ...links)
  .use("/a", App.withState(1), guard);
// @ts-expect-error not even from a promise
new App().get("/", async () => 401);
// @ts-expect-error Express middleware needs its bridge
new App().use(express.json());

// A long chain
new App().get("/:id", signIn, n, n, n, n, n, n, n, n, n, n, greet, ({ state, params }) => state.user + params.id);
new App().get("/", n, n, n, n, n, n, n, n, n, n, signIn, greet);
new App().get("/", compose(signIn, n, n, n, n, n, n, n, n, n, n, greet), greet);

// Schemas
new App().post("/", async ({ req }) => exactly<{ n: number }>()(await req.json(z.object({ n: z.coerce.number() }))));
new App().post("/", async ({ req }) => exactly<{ n: string }>()(await req.form(v.object({ n: v.string() }))));

// Bridges
const typed: RequestHandler<{ id: string }, unknown, { n: number }> = (_req, _res, next) => next();
const app = App.withState({ n: 1 })
  .use(
    fromExpress(typed),
    fromExpress([express.json(), [typed]], { app: express() }),
    fromConnect((_req, res) => res.end()),
  )
  .use(
    fromKoa([cors(), new Router().routes()]),
    fromKoa(new Koa<{ a: 1 }, { b: 2 }>()),
    fromKoa(cors(), { app: new Koa() }),
  )
  .use(
    fromExpress<{ user: string }>((_req, _res, next) => next()),
    greet,
  )
  .get("/:id", (ctx) => [expressRequest(ctx).hostname, koaContext(ctx).host]);
express()
  .use(toExpress(migration(app).link))
  .get(
    "/:id",
    toExpress(byId),
    toExpress(({ params }) => params.id),
  );
new Koa().use(toKoa(app)).use(toKoa(greet));
new TestApp(app).get("/");

// An app that has more can stand for one that has less.
const addHealth = (target: App) => target.get("/health", () => "up");
addHealth(App.withState({ n: 1 }).use(signIn));
new App().use(({ req }) => pass({ url: req.url })).get("/", signIn, compose(wave), ({ state }) => state.url);
new App().use("/:id", ({ params }) => exactly<string>()(params.id));
// @ts-expect-error what is added under a prefix is not there elsewhere
new App().use("/admin", signIn).get("/", greet);
