// Every server that is measured. Each loads only its own packages, and gives the port that it took.
import { once } from "node:events";
import http from "node:http";

const HOST = "127.0.0.1";
const load = async (name) => (await import(name)).default;
const user = (id) => ({ id, name: "erik", admin: false });
const others = (count = 20) => Array.from({ length: count }, (_, n) => `/things${n}/:id`);
const FIVE = [1, 2, 3, 4, 5];

async function listen(listener) {
  const server = http.createServer(listener).listen(0, HOST);
  await once(server, "listening");
  return server.address().port;
}

async function ratpackApp({ before = [], links = [], routes } = {}) {
  const { App } = await import("ratpack-ts");
  const app = new App();
  for (const link of before) app.use(link);
  for (const path of others(routes)) app.get(path, ({ params }) => user(params.id));
  return app
    .get("/users/:id", ...links, ({ params }) => user(params.id))
    .post("/users", async ({ req }) => user((await req.json()).id));
}

const ratpack = async (options) => (await (await ratpackApp(options)).serve(`${HOST}:0`)).port;

async function fastify({ plugin, preHandler } = {}) {
  const app = (await load("fastify"))();
  if (plugin) {
    await app.register(await load(plugin));
    app.express?.disable("x-powered-by");
    for (const middleware of await expressStack()) app.use(middleware);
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

async function express(stack = []) {
  const app = await bareExpress();
  for (const middleware of stack) app.use(middleware);
  for (const path of [...others(), "/users/:id"]) app.get(path, (req, res) => res.json(user(req.params.id)));
  return listen(app);
}

async function koaStack() {
  const timing = async (ctx, next) => {
    const began = performance.now();
    await next();
    ctx.set("x-response-time", `${Math.round(performance.now() - began)}ms`);
  };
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

export const servers = {
  ratpack: () => ratpack(),
  "ratpack, 2,000 routes": () => ratpack({ routes: 2000 }),
  async "ratpack, five async links"() {
    const { pass } = await import("ratpack-ts");
    return ratpack({ links: FIVE.map((n) => async () => pass({ step: n })) });
  },
  async "ratpack with Express middleware"() {
    const { fromExpress } = await import("ratpack-ts/express");
    return ratpack({ before: (await expressStack()).map((middleware) => fromExpress(middleware)) });
  },
  async "ratpack with Koa middleware"() {
    const { fromKoa } = await import("ratpack-ts/koa");
    return ratpack({ before: (await koaStack()).map((middleware) => fromKoa(middleware)) });
  },
  async "ratpack mounted in Express"() {
    const { toExpress } = await import("ratpack-ts/express");
    return listen((await bareExpress()).use(toExpress(await ratpackApp())));
  },
  async "ratpack mounted in Koa"() {
    const { toKoa } = await import("ratpack-ts/koa");
    return listen(new (await load("koa"))().use(toKoa(await ratpackApp())).callback());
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
  "Fastify, five async hooks": () =>
    fastify({
      preHandler: FIVE.map((n) => async (request) => {
        request.step = n;
      }),
    }),
  "Fastify with @fastify/middie": () => fastify({ plugin: "@fastify/middie" }),
  "Fastify with @fastify/express": () => fastify({ plugin: "@fastify/express" }),
  Express: () => express(),
  "Express with the middleware": async () => express(await expressStack()),
  Koa: () => koa(),
  "Koa with the middleware": async () => koa(await koaStack()),
  async Hono() {
    const app = new (await import("hono")).Hono();
    for (const path of [...others(), "/users/:id"]) app.get(path, (c) => c.json(user(c.req.param("id"))));
    return listen((await import("@hono/node-server")).getRequestListener(app.fetch));
  },
  async h3() {
    const { H3, toNodeHandler } = await import("h3/node");
    const app = new H3();
    for (const path of [...others(), "/users/:id"]) app.get(path, (event) => user(event.context.params.id));
    return listen(toNodeHandler(app));
  },
};
