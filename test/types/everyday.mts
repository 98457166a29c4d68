// Code that people write on their first day. Every line must compile.
// biome-ignore-all format: one line for each case
import { Readable } from "node:stream";
import { App, around, type Context, compose, HttpError, halt, json, type Link, type Linked, type Pass, pass, recover, redirect, reply } from "ratpack-ts";
import { expressRequest, fromExpress, toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import type { z } from "zod";
import { type Account, account, coin, exactly, logIn, needsId, Page, profile } from "./kit.mjs";

// around, recover and compose get the context of the place where they are written.
const app = App.withState({ version: 1 }).use(logIn);
app.use(recover((error, { state, app }) => reply([error.message, state.account.email, app.state.version])));
app.use(around(({ state }, next) => (state.account.admin ? next() : halt("closed"))));
app.use(compose(({ state }) => pass({ email: state.account.email }))).get("/", ({ state }) => state.email);
app.use("/:team", around(({ params, state }, next) => (params.team === state.account.email ? next() : undefined)));
app.use("/:team", profile, recover((_error, { params }) => exactly<string>()(params.team)));
app.use("/:team", compose(profile, ({ params, app }) => [params.team, app.state.version]));
app.notFound(around(({ state }) => state.account), recover((_error, { state }) => state.account));
app.notFound(compose(profile, ({ state, req }) => state.account.email + req.path));
app.on("PUT", "/:id", compose(needsId, around(({ state, params }) => [state.account.email, params.id])));
app.get("/:id", compose(compose(profile, ({ params }) => pass({ id: params.id })), ({ state }) => state.id));
app.get("/", () => { throw new HttpError(410); }, recover((_error, { state }) => state.account.email));
new App().use(recover(async (error) => (error instanceof HttpError ? reply(error.message) : undefined)), logIn, profile);
new App().use(compose(logIn), profile).get("/", profile);
toExpress(recover((error, { req }) => error.message + req.path));
toExpress(around(({ state, params }, next) => (state.user && params.id ? next() : undefined)));
toExpress(compose(logIn, ({ state, params }) => [state.account.email, params.id]));
toKoa(compose(({ params }) => pass({ id: params.id }), around(({ state }) => state.id)));
toKoa(compose(profile, needsId));

// A guard written in place serves every kind of link after it.
new App().get("/", async ({ req }) => (req.ip ? pass({ account }) : redirect("/login")), profile);
new App().get("/", ({ req }) => (req.ip ? pass({ account }) : halt({ error: "who?" })), () => {}, profile);
new App().get("/", ({ req }) => pass({ ip: req.ip }), ({ state }) => pass({ account, was: state.ip }), profile);
new App().get("/", (_ctx) => pass({ account }), compose(profile));
new App().get("/", (_ctx) => pass({ account }), around(({ state }) => exactly<Account>()(state.account)));
new App().get("/", (_ctx) => pass({ account }), recover((_error, { state }) => state.account.email));
new App().get("/", (_ctx) => pass({ account }), compose(({ state }) => state.account.email), profile);
new App().get("/", (_ctx) => pass({ account }), new App(), fromExpress(() => {}), profile);
new App().use("/:id", ({ params }) => pass({ account, id: params.id }), profile, needsId);
new App().use((_ctx) => pass({ account }), around(({ state }) => state.account), profile);
new App().on(["PUT"], "/", (_ctx) => pass({ account }), profile).notFound((_ctx) => pass({ account }), profile);
new App().get("/", (ctx) => (coin ? pass({ account }) : expressRequest(ctx).res?.sendStatus(401) ?? halt(null)), profile);
new App().get("/", () => (coin ? pass({ account }) : new TypeError("no")), profile);
new App().get("/", () => (coin ? pass({ account }) : Response.redirect("http://localhost/", 302)), profile);

// compose by itself, with no place to take a context from
new App().get("/", compose((_ctx) => pass({ account }), profile));
const audited = compose(logIn, () => {}, needsId, around(({ state, params }) => [state.account.email, params.id]));
const listed = compose(profile, ({ state }) => pass({ email: state.account.email }), ({ state }) => state.email);
const declared: Link<Context<{ state: { account: Account } }>> = compose(({ state }) => state.account);
app.get("/:id", audited, listed, declared, compose(), compose(...[declared, declared]));

// Unions in the state
const plan = () => (coin ? pass({ plan: "free" as const, ads: 3 }) : pass({ plan: "paid" as const, seats: 5 }));
app.get("/", plan, logIn, ({ state }) => [state.plan === "free" ? state.ads : state.seats]);
app.get("/", compose(plan, logIn, ({ state }) => [state.plan === "free" ? state.ads : state.seats]));
app.get("/", compose(plan, around(({ state }) => [state.plan === "free" ? state.ads : state.seats])));
app.get("/", plan, compose(logIn, ({ state }) => [state.plan === "free" ? state.ads : state.seats]));

// Generic factories
export const one = <T extends object>(find: (id: string) => Promise<T | undefined>) =>
  new App().get("/:id", async ({ params }) => (await find(params.id)) ?? new HttpError(404));
export const anything = <T,>(load: () => T) => new App().get("/", logIn, load).get("/a", async () => load());
export const loaded = <T,>(load: () => T) => new App().get("/", () => pass({ item: load() }), ({ state }) => state.item);
export const checked = <S extends z.ZodType>(schema: S) =>
  app.post("/", async ({ req }) => reply(await req.json(schema), { status: 201 }));
export const fallback = <T extends object>(body: T) => app.use(recover(() => body), around(() => halt(body)));
export const grouped = <T extends object>(body: T) => app.get("/", compose(logIn, () => body));
export const followed = <T extends object>(body: T) => app.get("/", () => body, ({ state }) => state.account.email);
export const named = <T extends object>(body: T) => app.get("/", () => body, profile);
export const provided = <T extends object>(more: T) => app.get("/", () => pass(more), ({ req }) => req.url);
const _wrapped = <Out,>(link: Link<Context, Out>) => new App().get("/", link).use(link);
export const extended = <A, S extends { account: Account }>(target: App<A, S>) =>
  target.get("/", profile).get("/a", () => {}, profile).get("/b", logIn, ({ state }) => state.account);
export const based = (base: string) => app.get(`${base}/:id`, ({ params }) => exactly<string>()(params.id));
const _under = <Base extends string>(base: Base) => app.use(base, profile).get(base, profile);
export const held = <T extends { id: string }>(row: T) => new App().get("/", () => pass(row), ({ state }) => state.id);

// Ten links that all pass something
const add = <Key extends string>(key: Key) => () => pass({ [key]: 1 } as Record<Key, number>);
const [a, b, c, d, e, f, g, h, i] = [add("a"), add("b"), add("c"), add("d"), add("e"), add("f"), add("g"), add("h"), add("i")];
const tally = compose(logIn, a, b, c, d, e, f, g, h, i, ({ state }) => [state.a + state.i]);
app.use(a, b, c, d, e, f, g, h, i, tally).get("/", profile, ({ state }) => [state.a + state.i]);
app.get("/", (_ctx) => pass({ z: 1 }), a, b, c, d, e, f, g, h, compose(tally, ({ state }) => [state.z + state.i]));

// A library can export what it makes, and its declarations can name the types.
export const exported = { app, audited, listed, tally, logged: around((_ctx, next) => next()), passed: pass({ account }) };

// Values that can be sent
declare const untyped: ReturnType<typeof JSON.parse>;
app.get("/", async function* () { yield "a"; }, () => Readable.from(["a"]), () => new Blob([]), () => Buffer.alloc(1));
app.get("/", () => new Page(), () => reply(new Page()), () => halt(new Page()), () => new Date(), () => new Map());
app.get("/", () => ({ next: "/2", items: [1] }), (ctx) => ctx, () => untyped, untyped, profile);
app.get("/", async ({ req }) => reply(await req.json()), ({ req }) => Object.fromEntries(req.query));
app.get("/", () => Promise.resolve(account).then(reply), () => Promise.resolve({ a: 1 }).then(pass), ({ state }) => [state.a]);
[reply(0), reply(false), reply(null), reply(undefined), reply(untyped), halt(null), halt(untyped), pass(), pass(untyped)];

// Links that a function of another module makes
declare const checkedQuery: Linked<Context, Pass<{ query: { page: number } }>>;
declare const described: Linked<Context, undefined>;
declare function takeSocket<T>(this: never): () => T;
declare function takeSocket<In = Context>(link: (ctx: In, socket: Readable) => unknown): Linked<In, undefined>;
app.get("/:room", described, checkedQuery, takeSocket(({ params, state }) => [params.room, state.query.page, state.account]));
app.get("/", (_ctx) => pass({ nick: "e" }), takeSocket(({ state }) => state.nick));
app.use(takeSocket(({ state }) => state.account)).use("/:room", takeSocket(({ params }) => params.room));
app.get("/:room", compose(checkedQuery, takeSocket(({ params, state }) => [params.room, state.query.page])));

// json takes any value.
new App().get("/", () => json(null)).get("/", () => json(undefined)).get("/", () => json(0)).get("/", () => json(coin));
new App().get("/", ({ req }) => json(req.query.get("a"), { status: 201, headers: { "x-a": "1" } }));
new App().post("/", async ({ req }) => json(await req.json())).get("/", () => json(JSON.parse("")));
new App().get("/", () => halt(json(coin ? account : null))).get("/", () => json([new Date(), new Page()]));
