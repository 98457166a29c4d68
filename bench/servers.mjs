// Every server that is measured. Each loads only its own packages. It gives the port that it took, or else
// an object with that, with the `move` of its migration, or with a `fetch` function to be called in its place.
import { once } from "node:events";
import http from "node:http";
import { ratpackModule } from "./checkout.mjs";

const HOST = "127.0.0.1";
const load = async (name) => (await import(name)).default;
const user = (id) => ({ id, name: "erik", admin: false });
const others = (count = 20) => Array.from({ length: count }, (_, n) => `/things${n}/:id`);
const FIVE = [1, 2, 3, 4, 5];

/** `maker` is the module whose `createServer` is used. */
async function listen(listener, maker = http) {
  const server = maker.createServer(listener).listen(0, HOST);
  await once(server, "listening");
  return server.address().port;
}

async function ratpackApp({ before = [], links = [], routes } = {}) {
  const { App } = ratpackModule();
  const app = new App();
  for (const link of before) app.use(link);
  for (const path of others(routes)) app.get(path, ({ params }) => user(params.id));
  return app
    .get("/users/:id", ...links, ({ params }) => user(params.id))
    .post("/users", async ({ req }) => user((await req.json()).id));
}

const serve = async (app, options) => (await app.serve({ host: HOST, port: 0, ...options })).port;
const ratpack = async (options) => serve(await ratpackApp(options));

async function settingHeader() {
  const { around } = ratpackModule();
  return around(async (_ctx, next) => {
    (await next()).headers.set("x-served-by", "bench");
  });
}

async function expressLinks() {
  const { fromExpress } = ratpackModule("/express");
  return (await expressStack()).map((middleware) => fromExpress(middleware));
}

async function wholeExpressApp(...before) {
  const [{ App }, { fromExpress }] = [ratpackModule(), ratpackModule("/express")];
  return serve(new App().use(...before, fromExpress(await expressApp(await expressStack()))));
}

/** A host whose own route has the workload, behind a migration of `moved`. */
async function migrating(host, moved, options, maker) {
  const { migration } = ratpackModule("/migrate");
  const move = migration(moved, options);
  const { toKoa, toExpress } = ratpackModule(`/${host}`);
  return { move, port: await (toKoa ? koa([toKoa(move.link)]) : express([toExpress(move.link)], maker)) };
}

/** As the guide has it: the migration is given the old app, so that it can tell which old route a request is for. */
async function withLegacy(options) {
  const legacy = await bareExpress();
  const move = ratpackModule("/migrate").migration(await ratpackApp(), { ...options, legacy });
  return { move, port: await listen(await expressApp([ratpackModule("/express").toExpress(move.link)], legacy)) };
}

function unmoved(host) {
  const moved = new (ratpackModule().App)();
  for (const path of others()) moved.get(path, ({ params }) => user(params.id));
  return migrating(host, moved, { stages: { "*": "live" } });
}

const shadowing = async (host, limits, maker) =>
  migrating(host, await ratpackApp(), { stages: { "*": "live", "GET /users/:id": "shadow" }, limits }, maker);
const holdingBack = async (host) =>
  migrating(host, await ratpackApp(), { stages: { "*": "live", "GET /users/:id": "off" } });

async function fastify({ plugin, stack, preHandler, onSend, http2 = false } = {}) {
  const app = (await load("fastify"))({ http2 });
  if (onSend) app.addHook("onSend", onSend);
  if (plugin) {
    await app.register(await load(plugin));
    app.express?.disable("x-powered-by");
    for (const middleware of stack ?? (await expressStack())) app.use(middleware);
  }
  const handler = (request, reply) => void reply.send(user(request.params.id));
  for (const path of others()) app.get(path, handler);
  app.get("/users/:id", { preHandler }, handler);
  app.post("/users", (request, reply) => void reply.send(user(request.body.id)));
  await app.listen({ host: HOST, port: 0 });
  return app.server.address().port;
}

const bareExpress = async () => (await load("express"))().disable("etag").disable("x-powered-by");

async function expressStack() {
  const [cors, helmet, cookieParser, express] = await Promise.all(
    ["cors", "helmet", "cookie-parser", "express"].map(load),
  );
  return [cors(), helmet(), cookieParser(), express.json()];
}

async function expressApp(stack, given) {
  const app = given ?? (await bareExpress());
  for (const middleware of stack) app.use(middleware);
  for (const path of [...others(), "/users/:id"]) app.get(path, (req, res) => res.json(user(req.params.id)));
  return app;
}

const express = async (stack = [], maker = http) => listen(await expressApp(stack), maker);

async function timing(ctx, next) {
  const began = performance.now();
  await next();
  ctx.set("x-response-time", `${Math.round(performance.now() - began)}ms`);
}

async function koaStack() {
  return [(await load("@koa/cors"))(), (await import("@koa/bodyparser")).bodyParser(), timing];
}

async function koa(stack = []) {
  const [app, router] = [new (await load("koa"))(), new (await load("@koa/router"))()];
  for (const path of [...others(), "/users/:id"]) {
    router.get(path, (ctx) => {
      ctx.body = user(ctx.params.id);
    });
  }
  for (const middleware of [...stack, router.routes()]) app.use(middleware);
  return listen(app.callback());
}

async function hono() {
  const app = new (await import("hono")).Hono();
  for (const path of [...others(), "/users/:id"]) app.get(path, (c) => c.json(user(c.req.param("id"))));
  return app;
}

export const servers = {
  ratpack: () => ratpack(),
  "ratpack, 2,000 routes": () => ratpack({ routes: 2000 }),
  async "ratpack, five async links"() {
    const { pass } = ratpackModule();
    return ratpack({ links: FIVE.map((n) => async () => pass({ step: n })) });
  },
  "ratpack with Express middleware": async () => ratpack({ before: await expressLinks() }),
  async "ratpack with Koa middleware"() {
    const { fromKoa } = ratpackModule("/koa");
    return ratpack({ before: (await koaStack()).map((middleware) => fromKoa(middleware)) });
  },
  async "ratpack mounted in Express"() {
    const { toExpress } = ratpackModule("/express");
    return listen((await bareExpress()).use(toExpress(await ratpackApp())));
  },
  async "ratpack mounted in Koa"() {
    const { toKoa } = ratpackModule("/koa");
    return listen(new (await load("koa"))().use(toKoa(await ratpackApp())).callback());
  },
  "a whole Express app, served by ratpack": () => wholeExpressApp(),
  "a whole Express app, behind an around link": async () => wholeExpressApp(await settingHeader()),
  async "a Koa link, Express middleware and a native route"() {
    const { fromKoa } = ratpackModule("/koa");
    return ratpack({ before: [fromKoa(timing), ...(await expressLinks())] });
  },
  "an around link on a native route": async () => ratpack({ before: [await settingHeader()] }),
  "an unmoved Express route behind a migration": () => unmoved("express"),
  "an unmoved Koa route behind a migration": () => unmoved("koa"),
  "a route in Koa, 100 shadows a second": () => shadowing("koa", { perSecond: 100 }),
  "a route in Express, 100 shadows a second": () => shadowing("express", { perSecond: 100 }),
  "100 shadows a second, behind createServer": () =>
    shadowing("express", { perSecond: 100 }, ratpackModule("/express")),
  "100 shadows a second, with legacy": () => withLegacy({ stages: { "*": "shadow" }, limits: { perSecond: 100 } }),
  "a live route in Express, with legacy": () => withLegacy({ stages: { "*": "live" } }),
  "Koa, every request shadowed": () => shadowing("koa"),
  "Express, every request shadowed": () => shadowing("express"),
  "Koa, the route off": () => holdingBack("koa"),
  "Express, the route off": () => holdingBack("express"),
  "app.fetch": async () => ({ fetch: (await ratpackApp()).fetch }),
  "ratpack, on HTTP/2": async () => serve(await ratpackApp(), { http2: true }),
  async "cors through fromExpress, on HTTP/2"() {
    const { fromExpress } = ratpackModule("/express");
    return serve(await ratpackApp({ before: [fromExpress((await load("cors"))())] }), { http2: true });
  },

  "node:http, no router": () =>
    listen((req, res) => {
      const body = JSON.stringify(user(req.url.slice("/users/".length)));
      res.writeHead(200, {
        "content-type": "application/json; charset=utf-8",
        "content-length": Buffer.byteLength(body),
      });
      res.end(body);
    }),
  Fastify: () => fastify(),
  "Fastify, on HTTP/2": () => fastify({ http2: true }),
  "Fastify, five async hooks": () =>
    fastify({
      preHandler: FIVE.map((n) => async (request) => {
        request.step = n;
      }),
    }),
  "Fastify with an async onSend": () =>
    fastify({
      async onSend(_request, reply) {
        reply.header("x-served-by", "bench");
      },
    }),
  "Fastify with middie and cors, on HTTP/2": async () =>
    fastify({ plugin: "@fastify/middie", stack: [(await load("cors"))()], http2: true }),
  "Fastify with @fastify/middie": () => fastify({ plugin: "@fastify/middie" }),
  "Fastify with @fastify/express": () => fastify({ plugin: "@fastify/express" }),
  Express: () => express(),
  "Express with the middleware": async () => express(await expressStack()),
  Koa: () => koa(),
  "Koa with the middleware": async () => koa(await koaStack()),
  Hono: async () => listen((await import("@hono/node-server")).getRequestListener((await hono()).fetch)),
  "Hono's fetch": async () => ({ fetch: (await hono()).fetch }),
  async h3() {
    const { H3, toNodeHandler } = await import("h3/node");
    const app = new H3();
    for (const path of [...others(), "/users/:id"]) app.get(path, (event) => user(event.context.params.id));
    return listen(toNodeHandler(app));
  },
};
