import { createReadStream } from "node:fs";
import { join } from "node:path";
import { bodyParser } from "@koa/bodyparser";
import cors from "@koa/cors";
import render from "@koa/ejs";
import etag from "@koa/etag";
import multer from "@koa/multer";
import Router from "@koa/router";
import jsonwebtoken from "jsonwebtoken";
import basicAuth from "koa-basic-auth";
import { koaBody } from "koa-body";
import compress from "koa-compress";
import conditional from "koa-conditional-get";
import helmet from "koa-helmet";
import json from "koa-json";
import jsonError from "koa-json-error";
import jwt from "koa-jwt";
import logger from "koa-logger";
import mount from "koa-mount";
import { onerror } from "koa-onerror";
import koaPassport from "koa-passport";
import proxy from "koa-proxies";
import range from "koa-range";
import rateLimit from "koa-ratelimit";
import responseTime from "koa-response-time";
import rewrite from "koa-rewrite";
import { createSession } from "koa-session";
import serve from "koa-static";
import LocalStrategy from "passport-local";
import { folderOf } from "../support/kit.mjs";
import { urlencoded } from "../support/wire.mjs";
import { basic, bearer, count, GZIP, LONG, ok, PAGE, refusal, SECRET, site, UPLOAD, upstream } from "./fixtures.mjs";

const set = (ctx, fields) => void Object.assign(ctx, fields);

/** The `build` of a case that is some middleware in front of some routes. */
const before =
  (middleware, routes = { "GET /": ok }) =>
  async (kit) => {
    for (const link of [await middleware(kit)].flat()) kit.use(link);
    for (const [line, last] of Object.entries(routes)) kit.route(line, last);
  };

export const cases = [
  {
    packages: ["a whole app"],
    shows: "every way to answer from `ctx`, and falling through",
    build: before(({ Koa }) => {
      const ways = {
        "/html": (ctx) => set(ctx, { body: "<p>" }),
        "/null": (ctx) => set(ctx, { body: null }),
        "/status": (ctx) => set(ctx, { status: 202, message: "Later" }),
        "/number": (ctx) => set(ctx, { body: 0 }),
        "/redirect": (ctx) => ctx.redirect("/a b"),
        "/file": (ctx) => ctx.attachment("a.txt") ?? set(ctx, { body: createReadStream(join(site, "digits.txt")) }),
        "/flushed": (ctx) =>
          set(ctx, { status: 200, type: "text" }) ?? ctx.flushHeaders() ?? set(ctx, { body: "after" }),
        "/raw": (ctx) => set(ctx, { respond: false }) ?? setTimeout(() => ctx.res.writeHead(201).end("raw"), 5),
      };
      return new Koa().use((ctx, next) => (ways[ctx.path] ?? next)(ctx));
    }),
    async talk(call) {
      for (const path of ["/html", "/number", "/file", "/flushed", "/"]) await call(200, `GET ${path}`);
      for (const [status, path] of [
        [204, "/null"],
        [202, "/status"],
        [302, "/redirect"],
        [201, "/raw"],
      ])
        await call(status, `GET ${path}`);
      for (const [status, path] of [
        [200, "/html"],
        [202, "/status"],
      ])
        await call(status, `HEAD ${path}`);
    },
  },
  {
    packages: ["@koa/bodyparser"],
    shows: "JSON, nested forms, the raw body, a large body",
    build: before(() => bodyParser({ jsonLimit: 64 }), { "POST /": ({ request }) => [request.body, request.rawBody] }),
    async talk(call) {
      await call(200, "POST /", { json: { a: "é" } });
      await call(200, "POST /", urlencoded("a[b]=1"));
      await call(413, "POST /", { ...PAGE, json: ["x".repeat(100)] });
    },
  },
  {
    packages: ["@koa/cors"],
    shows: "preflight, headers on answers and errors",
    build: before(() => cors({ credentials: true }), { "PUT /": ok, "GET /gone": () => Promise.reject(refusal(410)) }),
    async talk(call) {
      const origin = "https://shop.test";
      await call(204, "OPTIONS /", { headers: { origin, "access-control-request-method": "PUT" } });
      await call(200, "PUT /", { headers: { origin } });
      await call(410, "GET /gone", { ...PAGE, headers: { origin } });
    },
  },
  {
    packages: ["@koa/ejs"],
    shows: "a view, rendered with the state",
    build: before(({ koa }) => {
      render(koa, { root: site, layout: false, viewExt: "ejs" });
      return (ctx) => set(ctx.state, { title: "Tools & more" }) ?? ctx.render("page");
    }),
    talk: (call) => call(200, "GET /"),
  },
  {
    packages: ["@koa/etag", "koa-conditional-get"],
    shows: "ETags and 304s for native text and JSON",
    build: before(() => [conditional(), etag()], { "GET /json": ok, "GET /text": () => "text" }),
    async talk(call) {
      for (const line of ["GET /json", "GET /text"])
        await call(304, line, { headers: { "if-none-match": (await call(200, line)).headers.etag } });
    },
  },
  {
    packages: ["@koa/multer"],
    shows: "a file and its fields",
    build: before(() => multer().single("file"), { "POST /": (ctx) => [ctx.request.body, ctx.file.size] }),
    talk: (call) => call(200, "POST /", UPLOAD),
  },
  {
    packages: ["@koa/router"],
    shows: "params, nested routers, named URLs, falling through",
    build: before(() => {
      const users = new Router().get("user", "/:id", (ctx) =>
        set(ctx, { body: [ctx.params, ctx.router.url("user", { team: "a", id: 1 })] }),
      );
      return new Router().use("/:team/users", users.routes()).routes();
    }),
    async talk(call) {
      for (const line of ["GET /red/users/a%20b", "HEAD /red/users/1", "GET /"]) await call(200, line);
    },
  },
  {
    packages: ["koa-basic-auth"],
    shows: "a challenge, and a login",
    build: before(() => basicAuth({ name: "erik", pass: "right" })),
    async talk(call) {
      await call(401, "GET /", { ...PAGE, ...basic("erik:wrong") });
      await call(200, "GET /", basic("erik:right"));
    },
  },
  {
    packages: ["koa-body"],
    shows: "JSON, and a multipart form",
    build: before(() => koaBody({ multipart: true, formidable: { uploadDir: folderOf({}) } }), {
      "POST /": ({ request }) => [request.body, request.files?.file.size],
    }),
    async talk(call) {
      await call(200, "POST /", { json: { a: 1 } });
      await call(200, "POST /", UPLOAD);
    },
  },
  {
    packages: ["koa-compress"],
    shows: "native text, JSON and streams, and small bodies",
    build: before(() => compress(), {
      "GET /text": () => LONG,
      "GET /json": () => [LONG],
      "GET /stream": (ctx) => set(ctx, { type: "text" }) ?? createReadStream(join(site, "docs/a b.txt")),
      "GET /small": ok,
    }),
    async talk(call) {
      for (const path of ["/text", "/json", "/stream", "/small"]) await call(200, `GET ${path}`, GZIP);
    },
  },
  { packages: ["koa-helmet"], shows: "its headers", build: before(() => helmet()), talk: (call) => call(200, "GET /") },
  {
    packages: ["koa-json"],
    shows: "native JSON is indented",
    build: before(() => json()),
    talk: (call) => call(200, "GET /"),
  },
  {
    packages: ["koa-json-error"],
    shows: "a native error becomes JSON",
    build: before(() => jsonError(({ status, message }) => ({ status, message })), {
      "GET /": () => Promise.reject(refusal(409)),
    }),
    talk: (call) => call(409, "GET /"),
  },
  {
    packages: ["koa-jwt"],
    shows: "a good token, and a bad one",
    build: before(() => jwt({ secret: SECRET }), { "GET /": ({ state }) => [state.user.sub] }),
    async talk(call) {
      await call(200, "GET /", bearer(jsonwebtoken.sign({ sub: "7" }, SECRET)));
      await call(401, "GET /", { ...PAGE, ...bearer("wrong") });
    },
  },
  {
    packages: ["koa-logger"],
    shows: "the status and size of a native answer",
    build({ use, route }) {
      const lines = [];
      use(logger((_text, [, method, url, status, , size]) => lines.push([method, url, status, size])));
      route("GET /", ok);
      route("GET /log", () => lines);
    },
    async talk(call) {
      for (const line of ["GET /?a", "GET /log"]) await call(200, line);
    },
  },
  {
    packages: ["koa-onerror"],
    shows: "its JSON page for a native error, except in an Express host, which gets the error",
    except: "mounted in Express",
    build: before(({ koa }) => onerror(koa) && ((_ctx, next) => next()), {
      "GET /": () => Promise.reject(refusal(409)),
    }),
    talk: (call) => call(409, "GET /", { headers: { accept: "application/json" } }),
  },
  {
    packages: ["koa-passport"],
    shows: "a failed login, a login, a session across requests",
    varies: /(?<=koa\.sess(\.sig)?=)[^;]+/g,
    build: before(
      ({ koa }) => {
        const passport = new koaPassport.KoaPassport().use(
          new LocalStrategy((name, word, done) => done(null, word === "right" && { name })),
        );
        passport.serializeUser((user, done) => done(null, user.name));
        passport.deserializeUser((name, done) => done(null, { name }));
        const login = new Router().post(
          "/login",
          passport.authenticate("local", { successRedirect: "/", failureRedirect: "/again" }),
        );
        return [createSession(koa), bodyParser(), passport.initialize(), passport.session(), login.routes()];
      },
      { "GET /": (ctx) => [ctx.isAuthenticated(), ctx.state.user] },
    ),
    async talk(call) {
      for (const word of ["wrong", "right"]) {
        await call(302, "POST /login", urlencoded(`username=erik&password=${word}`));
        await call(200, "GET /");
      }
    },
  },
  {
    packages: ["koa-proxies"],
    shows: "a request and a long body are forwarded",
    build: before(async () => proxy("/api", { target: await upstream() })),
    async talk(call) {
      await call(202, "POST /api/a?b", { body: LONG });
      await call(200, "GET /");
    },
  },
  {
    packages: ["koa-range"],
    shows: "a range of native bytes",
    build: before(() => range, { "GET /": () => Buffer.from("0123456789") }),
    talk: (call) => call(206, "GET /", { headers: { range: "bytes=2-4" } }),
  },
  {
    packages: ["koa-ratelimit"],
    shows: "its headers, and the 429",
    varies: /(reset|retry-after): [\d.]+|retry in .*/g,
    build: before(() => rateLimit({ driver: "memory", db: new Map(), max: 1 })),
    async talk(call) {
      await call(200, "GET /");
      await call(429, "GET /");
    },
  },
  {
    packages: ["koa-response-time"],
    shows: "its header on native answers",
    varies: /[\d.]+ms/g,
    build: before(() => responseTime()),
    talk: (call) => call(200, "GET /"),
  },
  {
    packages: ["koa-rewrite"],
    shows: "its rewrite reaches a native route",
    build: before(() => rewrite(/^\/old\/(\w+)/, "/new?id=$1"), {
      "GET /new": (ctx) => [ctx.query.id, ctx.originalUrl],
    }),
    talk: (call) => call(200, "GET /old/7"),
  },
  {
    packages: ["koa-session"],
    shows: "a native route's changes are signed and kept",
    build: before(({ koa }) => createSession({ maxAge: "session" }, koa), { "GET /": count }),
    async talk(call) {
      for (const line of ["GET /", "GET /"]) await call(200, line);
    },
  },
  {
    packages: ["koa-static", "koa-mount"],
    shows: "files under a prefix, HEAD, falling through",
    build: before(() => mount("/assets", serve(site, { maxage: 1000 })), { "GET /assets/made-up": (ctx) => ctx.url }),
    async talk(call) {
      for (const line of [
        "GET /assets/",
        "GET /assets/docs/a%20b.txt",
        "HEAD /assets/digits.txt",
        "GET /assets/made-up",
      ])
        await call(200, line);
    },
  },
];
