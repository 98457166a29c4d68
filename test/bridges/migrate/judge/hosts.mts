// The parts that hosts are generated from. Each is made afresh for every host, and is in the order of its table.
import Router from "@koa/router";
import compression from "compression";
import cookieSession from "cookie-session";
import cors from "cors";
import session from "express-session";
import helmet from "helmet";
import koaCompress from "koa-compress";
import koaSession from "koa-session";
import { recover, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { expresses, koas, quietKoa } from "../../../support/frameworks.mjs";
import { afterTest } from "../../../support/hooks.mjs";
import { fail, loggedApp } from "../../../support/kit.mjs";
import { NotFound, TENANT } from "./routes.mjs";

const step = (action) => () => (req, res, next) => next(void action(req, res));
const before = (action) => () => (ctx, next) => next(action(ctx));
const after = (action) => () => (ctx, next) => next().then(() => action(ctx));

function onHead(res, name) {
  const { writeHead } = res;
  res.writeHead = (...args) => writeHead.apply(res.setHeader(name, "1"), args);
}

const statusOf = (error) => (error instanceof NotFound ? 404 : error.code === "E_TAKEN" ? 409 : (error.status ?? 500));
const mapError = () => (error, _req, res, _next) => res.status(statusOf(error)).json({ error: error.message });
const catching = (action) => () => (ctx, next) => next().catch((error) => action(ctx, error));
const mapKoaError = catching((ctx, error) =>
  Object.assign(ctx, { status: statusOf(error), body: { error: error.message } }),
);
const recoverAsJson = () => recover((error) => reply({ error: error.message }, { status: statusOf(error) }));

/** Helpers that are closures over the real `req` or `ctx`. */
function addClosures(it, setHeader) {
  const check = (name) => void Object.assign(it.checked, { [name]: true });
  Object.assign(it, { checked: {}, check, greet: () => `Hello, ${it.account ?? "stranger"}` });
  Object.defineProperty(it, "notice", { get: () => "", set: (text) => setHeader("x-notice", text) });
}

const isPlain = (body) => body?.constructor === Object;

const EXPRESS = {
  settings: {
    replacer: (app) => app.set("json replacer", (key, value) => (key === "hash" ? undefined : value)),
    "spaces and escape": (app) => app.set("json spaces", 2).set("json escape", true),
    production(app) {
      // Express then prints each error that it makes a page of.
      const { error } = console;
      afterTest(() => Object.assign(console, { error }));
      console.error = () => {};
      app.set("env", "production");
    },
    "app.response.json": (app) => {
      const { json } = app.response;
      app.response.json = function (data) {
        return json.call(this, { data });
      };
    },
  },
  earlier: {
    compression: () => compression(),
    helmet: () => helmet(),
    cors: () => cors({ origin: true }),
    "early header": step((_req, res) => res.set("x-early", "1")),
    "early cookie": step((_req, res) => res.cookie("early", "1")),
    "early hook": step((_req, res) => onHead(res, "x-early-hook")),
    "res.json": step((_req, res) => {
      const { json } = res;
      res.json = (result) => json.call(res, { result });
    }),
    fields: step((req, res) => {
      Object.assign(req, { user: { id: 7 }, [TENANT]: "acme", can: () => req.user.id === 7 });
      req.headers["x-added"] = "1";
      res.locals.locale = "sv";
    }),
    helper: step((_req, res) => Object.assign(res, { ok: (ok) => res.json({ ok }) })),
    closures: step((req, res) => addClosures(req, res.set.bind(res))),
    "express-session": () => session({ secret: "s", resave: false, saveUninitialized: false, genid: () => "id" }),
    "cookie-session": () => cookieSession({ signed: false }),
    "early error handler": mapError,
  },
  later: {
    "late nothing": step(() => {}),
    "late header": step((_req, res) => res.set("x-late", "1")),
    "late hook": step((_req, res) => onHead(res, "x-late-hook")),
    "late res.json": step((_req, res) => {
      const { json } = res;
      res.json = (late) => json.call(res, { late });
    }),
    "late compression": () => compression(),
  },
  last: {
    "404 as an error": () => (_req, _res, next) => next(Object.assign(new Error("Not Found"), { status: 404 })),
    "404 as json": () => (_req, res) => res.status(404).json({ error: "Not Found" }),
    "error logger": () => (error, _req, _res, next) => next(error),
    "error handler": mapError,
  },
  /** Inside out, these are links behind the old app. */
  outside: { "bridged error handler": () => fromExpress(mapError()), recover: recoverAsJson },
};

const KOA = {
  settings: {},
  earlier: {
    compression: () => koaCompress(),
    "early error handler": mapKoaError,
    "early 404": after((ctx) => ctx.status === 404 && !ctx.body && ctx.throw(404, "Nothing here")),
    "early header": before((ctx) => ctx.set("x-early", "1")),
    "early cookie": before((ctx) => ctx.cookies.set("early", "1")),
    "early hook": before((ctx) => onHead(ctx.res, "x-early-hook")),
    "header on the way out": after((ctx) => ctx.set("x-out", "1")),
    envelope: after((ctx) => isPlain(ctx.body) && Object.assign(ctx, { body: { result: ctx.body } })),
    fields: before((ctx) => {
      Object.assign(ctx, { user: { id: 7 }, [TENANT]: "acme", can: () => ctx.user.id === 7 });
      ctx.request.page = 2;
      ctx.headers["x-added"] = "1";
      ctx.state.locale = "sv";
    }),
    helper: before((ctx) => Object.assign(ctx, { ok: (ok) => Object.assign(ctx, { body: { ok } }) })),
    closures: before((ctx) => addClosures(ctx, ctx.set.bind(ctx))),
    "koa-session": (app) => koaSession({ signed: false, maxAge: "session" }, app),
  },
  later: {
    "late nothing": before(() => {}),
    "late error handler": mapKoaError,
    "late header": before((ctx) => ctx.set("x-late", "1")),
    "late envelope": after((ctx) => isPlain(ctx.body) && Object.assign(ctx, { body: { late: ctx.body } })),
  },
  last: {
    "404 as an error": () => () => fail("Not Found", { status: 404, expose: true }),
    "404 as json": () => (ctx) => Object.assign(ctx, { status: 404, body: { error: "Not Found" } }),
  },
  outside: { recover: recoverAsJson },
};

const chosen = (table, parts, app) =>
  Object.keys(table).flatMap((name) => (parts.includes(name) ? [table[name](app)] : []));

function expressHost(express, { parts, isMounted }, link, oldRoute) {
  const app = express().set("env", "test");
  chosen(EXPRESS.settings, parts, app);
  const earlier = chosen(EXPRESS.earlier, parts, app);
  if (isMounted) app.use(...earlier, toExpress(link));
  for (const middleware of chosen(EXPRESS.later, parts, app)) app.use(middleware);
  if (oldRoute) app.get("/things/:id", oldRoute.express);
  app.get("/unmoved", (_req, res) => res.end());
  for (const middleware of chosen(EXPRESS.last, parts, app)) app.use(middleware);
  return isMounted
    ? app
    : loggedApp().use(
        ...earlier.map((one) => fromExpress(one)),
        link,
        fromExpress(app),
        ...chosen(EXPRESS.outside, parts, app),
      );
}

function koaHost(Koa, { parts, isMounted }, link, oldRoute) {
  const app = quietKoa(Koa);
  const earlier = chosen(KOA.earlier, parts, app);
  const router = new Router().get("/unmoved", () => {});
  if (oldRoute) router.get("/things/:id", oldRoute.koa);
  const rest = [...chosen(KOA.later, parts, app), router.routes(), ...chosen(KOA.last, parts, app)];
  for (const middleware of isMounted ? [...earlier, toKoa(link), ...rest] : rest) app.use(middleware);
  return isMounted
    ? app
    : loggedApp().use(...earlier.map((one) => fromKoa(one)), link, fromKoa(app), ...chosen(KOA.outside, parts, app));
}

const namesIn = (tables) => Object.values(tables).flatMap(Object.keys);

export const HOSTS = Object.fromEntries([
  ...expresses.map(([name, express]) => [name, { parts: namesIn(EXPRESS), make: expressHost.bind(null, express) }]),
  ...koas.map(([name, Koa]) => [
    name,
    { parts: namesIn(KOA), make: koaHost.bind(null, Koa), isKoa: true, earlierKoa: Object.keys(KOA.earlier) },
  ]),
]);
