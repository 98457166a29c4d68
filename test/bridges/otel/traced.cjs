// Prints the server span of one request to each of several set-ups. It is a process of its own, since the
// instrumentations patch Node and both frameworks, and they do so only for `require`.
const { SpanKind } = require("@opentelemetry/api");
const { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } = require("@opentelemetry/sdk-trace-node");

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
new (require("@opentelemetry/instrumentation-http").HttpInstrumentation)();
new (require("@opentelemetry/instrumentation-express").ExpressInstrumentation)();
new (require("@opentelemetry/instrumentation-koa").KoaInstrumentation)();
require("ratpack-ts/otel").traceRoutes();
require("ratpack-ts/otel").traceRoutes();

const { once } = require("node:events");
const { createServer } = require("node:http");
const { setTimeout: sleep } = require("node:timers/promises");
const { Router } = require("@koa/router");
const express = require("express");
const Koa = require("koa");
const Router7 = require("koa-router7");
const { App, around, HttpError } = require("ratpack-ts");
const { fromExpress, toExpress } = require("ratpack-ts/express");
const { fromKoa, toKoa } = require("ratpack-ts/koa");
const { migration } = require("ratpack-ts/migrate");

const WHOLE = "/teams/:team/users/:id";
const quiet = () => new App({ logger: { error() {} } });
const native = (path, link = () => "ok") => quiet().get(path, link);
const onExpress = (path, router = express.Router()) => router.get(path, (_req, res) => res.send("ok"));
const onKoa = (path) => new Router().get(path, (ctx) => Object.assign(ctx, { body: "ok" })).routes();
const waits = () => around((_ctx, next) => next());
const staged = (stage) => migration(native("/teams/:new/users/:new"), { stages: { "*": stage } }).link;

const setUps = {
  "Express by itself": express().use("/teams/:team", onExpress("/users/:id")),
  "Koa by itself": new Koa().use(onKoa(WHOLE)),
  "a served route": native(WHOLE),
  "a nested route behind an around link": quiet().use(waits()).use("/teams/:team", native("/users/:id")),
  "a route in Express": express().use(toExpress(native(WHOLE))),
  "a route under an Express prefix": express().use("/teams/:team", toExpress(native("/users/:id"))),
  "an app on an Express route": express().get("/teams/*rest", toExpress(native(WHOLE))),
  "a route in Koa": new Koa().use(toKoa(native(WHOLE))),
  "an Express router under a prefix": quiet()
    .use(waits())
    .use("/teams/:team", fromExpress(onExpress("/users/:id"))),
  "an Express app behind another prefix": quiet()
    .use("/teams", fromExpress(onExpress("/none")))
    .use(fromExpress(onExpress(WHOLE, express()))),
  "an Express router between two prefixes": express().use(
    "/teams",
    toExpress(quiet().use("/:team", fromExpress(onExpress("/users/:id")))),
  ),
  "a Koa router as a link": quiet().use(fromKoa(onKoa(WHOLE))),
  "a route of koa-router 7 before a wider one": quiet().use(
    fromKoa(
      new Router7()
        .get(WHOLE, (ctx) => Object.assign(ctx, { body: "ok" }))
        .get("/:a/:b/:c/:d", () => {})
        .routes(),
    ),
  ),
  "a Koa app under a prefix": quiet()
    .use(waits())
    .use("/teams/:team", fromKoa(new Koa().use(onKoa("/users/:id")))),
  "an old route behind a native one that passes": express().use(toExpress(native("/*", () => {})), onExpress(WHOLE)),
  "an old Express route with a shadow": express().use(toExpress(staged("shadow")), onExpress(WHOLE)),
  "an old Koa route with a shadow": new Koa().use(toKoa(staged("shadow"))).use(onKoa(WHOLE)),
  "a route that calls another app": native(WHOLE, () => native("/inner").fetch(new Request("http://app.test/inner"))),
  "a route that refuses": native(WHOLE, () => new HttpError(403)),
  "a route that fails": native(WHOLE, () => Promise.reject(new Error("boom"))),
  "a route whose body fails": native(WHOLE, () => ({ id: 7n })),
  "a miss": native("/other"),
};

async function spanOf(app) {
  const server = createServer(app.listener ?? app.callback?.() ?? app).listen(0, "127.0.0.1");
  await once(server, "listening");
  exporter.reset();
  await (await fetch(`http://127.0.0.1:${server.address().port}/teams/red/users/7`)).text();
  const find = () => exporter.getFinishedSpans().find(({ kind }) => kind === SpanKind.SERVER);
  while (!find()) await sleep(5);
  const { name, attributes, events } = find();
  return { name, route: attributes["http.route"], errors: events.map((event) => event.attributes["exception.type"]) };
}

(async () => {
  const spans = {};
  for (const [name, app] of Object.entries(setUps)) spans[name] = await spanOf(app);
  process.stdout.write(JSON.stringify(spans), () => process.exit());
})();
