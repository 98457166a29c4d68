// Each route is written three times, as a person who moves it would: for Express, for Koa and for ratpack.
import { randomBytes, randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import { HttpError, redirect, reply } from "ratpack-ts";
import { expressRequest } from "ratpack-ts/express";
import { koaContext } from "ratpack-ts/koa";
import { fail } from "../../../support/kit.mjs";

export const TENANT = Symbol("tenant");
export class NotFound extends Error {}

const USER = { id: 1, name: "<b>", hash: "x1", tags: ["a"] };
const TEXT = "text/plain; charset=utf-8";

function answer(body, { status = 200, headers = {} } = {}) {
  const value = typeof body === "function" ? body : () => body;
  return {
    express(_req, res) {
      const made = value();
      for (const [name, lines] of Object.entries(headers)) res.append(name, lines);
      res.status(status);
      if (made instanceof Readable) made.pipe(res);
      else if (typeof made === "string" || Buffer.isBuffer(made)) res.send(made);
      else res.json(made);
    },
    koa(ctx) {
      for (const [name, lines] of Object.entries(headers)) ctx.append(name, lines);
      ctx.status = status;
      ctx.body = value();
    },
    native: () => reply(value(), { status, headers }),
  };
}

const typed = (type, body, status = 200) => answer(body, { status, headers: { "content-type": type } });
const withHeaders = (headers) => answer(USER, { headers });
const throwing = (thrower, native = thrower) => ({ express: thrower, koa: thrower, native, fails: true });
const refusing = (status, message, fields = {}) =>
  throwing(
    () => fail(message, { status, statusCode: status, expose: status < 500, ...fields }),
    () => {
      throw Object.assign(new HttpError(status, message), fields);
    },
  );
const redirecting = (url, status) => ({
  express: (_req, res) => res.redirect(status, url),
  koa(ctx) {
    ctx.status = status;
    ctx.redirect(url);
  },
  native: () => redirect(url, status),
});

const leftOn = (req, state) => ({
  user: req.user,
  tenant: req[TENANT],
  state: state.locale,
  views: req.session?.views,
  allowed: req.can?.("read"),
  header: req.headers["x-added"],
});
const countView = ({ session }) => {
  if (session) session.views = (session.views ?? 0) + 1;
  return { views: session?.views };
};
const hostObject = (ctx, isKoa) => (isKoa ? koaContext(ctx) : expressRequest(ctx));

/** A route whose JSON is what `make` gives for Express's `req` or Koa's `ctx`. */
const using = (make) => ({
  express: (req, res) => res.json(make(req)),
  koa: (ctx) => Object.assign(ctx, { body: make(ctx) }),
  native: (ctx, isKoa) => make(hostObject(ctx, isKoa)),
});
const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000);
const made = (id, { self = id, expires = inSeconds(60), name = "ann" } = {}) => ({
  id,
  self: `/things/${self}`,
  expires,
  name,
});
const form = (title) =>
  typed("text/html; charset=utf-8", () => `<h1>${title}</h1><input value="${randomBytes(24).toString("base64")}">`);
const inSession = (change) => using(({ session = {} }) => [change(session)].slice(1));

/** Routes of one family are near each other, so that a pair of them differs in one thing or in none. */
export const FAMILIES = [
  {
    json: answer(USER),
    "reordered json": answer(Object.fromEntries(Object.entries(USER).reverse())),
    "other json": answer({ ...USER, tags: ["b"] }),
    "json with another hash": answer({ ...USER, hash: "x2" }),
    "json 201": answer(USER, { status: 201 }),
    "json as text": typed("application/json; charset=utf-8", JSON.stringify(USER)),
    "long json": answer({ text: "x".repeat(3000) }),
  },
  {
    json: answer(USER),
    cached: withHeaders({ "cache-control": "max-age=60" }),
    varied: withHeaders({ vary: "Cookie" }),
    cookie: withHeaders({ "set-cookie": "a=1; Path=/" }),
    "other cookie": withHeaders({ "set-cookie": "a=2; Path=/" }),
    "guarded cookie": withHeaders({ "set-cookie": "a=1; Path=/; HttpOnly" }),
    "two cookies": withHeaders({ "set-cookie": ["a=1; Path=/", "b=1; Path=/"] }),
  },
  {
    text: typed(TEXT, "hello"),
    "other text": typed(TEXT, "hullo"),
    html: typed("text/html; charset=utf-8", "hello"),
    untyped: answer("hello"),
    bytes: answer(Buffer.from([0, 255])),
    "other bytes": answer(Buffer.from([0, 254])),
    stream: typed(TEXT, () => Readable.from(["hel", "lo"], { objectMode: false })),
    "other stream": typed(TEXT, () => Readable.from(["hel", "p"], { objectMode: false })),
    empty: {
      express: (_req, res) => res.status(204).end(),
      koa: (ctx) => Object.assign(ctx, { status: 204 }),
      native: () => null,
    },
  },
  {
    "big integer": typed("application/json", '{"id":9007199254740993}'),
    "rounded integer": answer({ id: 2 ** 53 }),
  },
  {
    redirect: redirecting("/next", 302),
    "other redirect": redirecting("/other", 302),
    "lasting redirect": redirecting("/next", 301),
  },
  {
    error: throwing(() => fail("boom")),
    "other error": throwing(() => fail("bang")),
    "error of a class": throwing(() => {
      throw new NotFound("boom");
    }),
    "coded error": throwing(() => fail("boom", { code: "E_TAKEN" })),
    "error 503": refusing(503, "down"),
    "json 500": answer({ error: "boom" }, { status: 500 }),
  },
  {
    "error 403": refusing(403, "no"),
    "other error 403": refusing(403, "never"),
    "error 401": refusing(401, "no"),
    "error 401 with a header": refusing(401, "no", { headers: { "www-authenticate": "Basic" } }),
    "json 403": answer({ error: "no" }, { status: 403 }),
    "text 403": typed(TEXT, "no", 403),
  },
  {
    miss: { express: (_req, _res, next) => next(), koa: (_ctx, next) => next(), native: () => {} },
    "error 404": refusing(404, "Not Found"),
    "json 404": answer({ error: "Not Found" }, { status: 404 }),
    "text 404": typed(TEXT, "Not Found", 404),
  },
  {
    "what was left": {
      express: (req, res) => res.json(leftOn(req, res.locals)),
      koa: (ctx) => Object.assign(ctx, { body: { ...leftOn(ctx, ctx.state), page: ctx.request.page } }),
      native: (ctx, isKoa) => ({
        ...leftOn(hostObject(ctx, isKoa), ctx.state),
        page: isKoa ? koaContext(ctx).request.page : undefined,
      }),
    },
    "session write": {
      express: (req, res) => res.json(countView(req)),
      koa: (ctx) => Object.assign(ctx, { body: countView(ctx) }),
      native: (ctx, isKoa) => countView(hostObject(ctx, isKoa)),
    },
    "session read": answer({}),
    "quiet session write": {
      express: (req, res) => res.json(countView(req) && {}),
      koa: (ctx) => Object.assign(ctx, { body: countView(ctx) && {} }),
      native: (ctx, isKoa) => countView(hostObject(ctx, isKoa)) && {},
    },
    "session stamp": inSession((session) => Object.assign(session, { seen: randomUUID() })),
    "other session write": inSession((session) => Object.assign(session, { views: 9 })),
    helper: {
      express: (_req, res) => (res.ok ? res.ok(1) : res.json({ ok: 1 })),
      koa: (ctx) => (ctx.ok ? ctx.ok(1) : Object.assign(ctx, { body: { ok: 1 } })),
      native: () => ({ ok: 1 }),
    },
  },
  {
    fresh: answer(() => made(randomUUID())),
    "fresh, with two ids": answer(() => made(randomUUID(), { self: randomUUID() })),
    "fresh, for an hour": answer(() => made(randomUUID(), { expires: inSeconds(3600) })),
    "fresh, of another name": answer(() => made(randomUUID(), { name: "bob" })),
    "fresh, of another form": answer(() => made(randomBytes(6).toString("hex"))),
    "form with a token": form("Sign in"),
    "other form with a token": form("Sign up"),
  },
  {
    "closure that stores": using((it) => [it.check?.("page"), it.checked]),
    "closure that reads": using((it) => [Object.assign(it, { account: "ann" }).greet?.()]),
    "closure with nothing to read": using((it) => [it.greet?.()]),
    "setter that writes": using((it) => [Object.assign(it, { notice: "saved" }) && null]),
  },
];

export const ROUTES = Object.assign({}, ...FAMILIES);
