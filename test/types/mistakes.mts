// Mistakes that people make on their first day. Each marked line must be refused.
// biome-ignore-all format: one line for each case
import { App, around, type Context, compose, halt, json, type Link, pass, recover, redirect, reply } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { account, coin, logIn, needsId, Page, profile } from "./kit.mjs";

// A link lacks what it needs.
// @ts-expect-error the guard passes something else
new App().get("/", async (_ctx) => pass({ other: 1 }), profile);
// @ts-expect-error the guard passes another type
new App().get("/", (_ctx) => pass({ account: "erik" }), profile);
// @ts-expect-error the guard comes too late
new App().get("/", (_ctx) => {}, profile, (_ctx) => pass({ account }));
// @ts-expect-error the path has no id
new App().get("/:name", (_ctx) => pass({ account }), needsId);
// @ts-expect-error a prefix passes nothing
new App().use("/:id", needsId, profile);
// @ts-expect-error nor does one that is not a literal
new App().use(String(coin), profile);
// @ts-expect-error nor does an app
new App().get("/", new App(), profile);
// @ts-expect-error nor does an app under a prefix
new App().use("/a", new App(), profile);
// @ts-expect-error nor does a link that only throws
new App().get("/", (_ctx) => { throw new Error(); }, profile);
// @ts-expect-error nor does a link of unknown result
new App().post("/", ({ req }) => req.json(), profile);
// @ts-expect-error nor does an untyped link
new App().get("/", JSON.parse(""), profile);
// @ts-expect-error nor does a list of links
new App().get("/", ...([] as Link[]), profile);
// @ts-expect-error nor does around
new App().use(around((_ctx, next) => next()), profile);
// @ts-expect-error nor does recover
new App().notFound(recover(() => "sorry"), profile);
// @ts-expect-error nor does an empty compose
new App().use(compose(), profile);
// @ts-expect-error a guard under a prefix is not there elsewhere
new App().use("/a", (_ctx) => pass({ account })).get("/", profile);
// @ts-expect-error compose keeps the needs of its links
new App().use(compose((_ctx) => {}, profile));
// @ts-expect-error also when it is nested
new App().get("/", (_ctx) => {}, compose(compose(needsId)));
// @ts-expect-error also those of an around link
new App().use(compose(around((ctx: Parameters<typeof profile>[0]) => profile(ctx))));
// @ts-expect-error there is no such field in around
new App().use(around(({ state }) => state.account));
// @ts-expect-error there is no such param in recover
new App().use("/:id", recover((_error, { params }) => params.name));
// @ts-expect-error there is no such param in compose
new App().get("/:id", compose(logIn, ({ params }) => params.name));
// @ts-expect-error there is no such field in compose
compose(logIn, around(({ state }) => state.other));
// @ts-expect-error links after an untyped one are still checked
new App().get("/", JSON.parse(""), () => false);
// @ts-expect-error an optional need must have the right type
new App().get("/", () => pass({ n: "one" }), compose((_ctx: Context<{ state: { n?: number } }>) => {}));
// @ts-expect-error only one side of the union has the account
new App().get("/", compose(() => (coin ? pass({ account }) : pass({ guest: true })), profile));

// A guard that answers with a 2xx status lets the next link run.
// @ts-expect-error with an object
new App().get("/", async (_ctx) => (coin ? pass({ account }) : { error: "who?" }), profile);
// @ts-expect-error with an object that looks like an error
new App().get("/", () => (coin ? pass({ account }) : { name: "Denied", message: "who?" }), profile);
// @ts-expect-error with an object that has a status
new App().get("/", () => (coin ? pass({ account }) : { status: 401, body: "who?" }), profile);
// @ts-expect-error with an array
new App().use(() => (coin ? pass({ account }) : ["who?"])).get("/", profile);
// @ts-expect-error with a page
new App().get("/", () => (coin ? pass({ account }) : new Page()), profile);
// @ts-expect-error inside compose
new App().get("/", compose(() => (coin ? pass({ account }) : { error: "who?" }), profile));

// An await is missing.
// @ts-expect-error in reply
reply(Promise.resolve(account));
// @ts-expect-error on one branch
reply(coin ? account : Promise.resolve(account));
// @ts-expect-error in halt
new App().post("/", ({ req }) => halt(req.text()));
// @ts-expect-error in pass
new App().post("/", ({ req }) => pass(req.text()));

// The value cannot be sent.
// @ts-expect-error an iterator
new App().get("/", async () => new Set([1]).keys());
// @ts-expect-error an iterator in reply
reply([1].values());
// @ts-expect-error a query on one branch
new App().get("/", ({ req }) => (coin ? req.query : "none"));
// @ts-expect-error a form in halt
halt(new FormData());
// @ts-expect-error a bigint
reply(1n);
// @ts-expect-error a class
halt(Page);
// @ts-expect-error an app
new App().get("/", () => new App());
// @ts-expect-error a function that was not called
new App().get("/", () => redirect);
// @ts-expect-error a number from recover
new App().use(recover(() => 500));
// @ts-expect-error a boolean from around
new App().use(around(async (_ctx, next) => (await next()).status === 200));
// @ts-expect-error an iterator from compose
compose(logIn, ({ req }) => req.query.keys());
// @ts-expect-error a boolean from a mounted link
toExpress(() => true);

// The argument is not a link.
// @ts-expect-error around needs a function
around();
// @ts-expect-error a second prefix
new App().use("/a", "/b");
// @ts-expect-error a link of two parameters
new App().get("/", (_ctx) => {}, (_ctx: Context, _next: () => void) => {});

// json is given what JSON cannot hold.
// @ts-expect-error a promise
json(Promise.resolve(account));
// @ts-expect-error a bigint
json(1n);
// @ts-expect-error a function that was not called
json(profile);
// @ts-expect-error a status in place of the options
json(account, 201);
