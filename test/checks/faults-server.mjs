// An unhandled rejection or uncaught exception ends this process, and so fails the check.
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { bodyParser } from "@koa/bodyparser";
import cors from "cors";
import express from "express";
import { App, around } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { takeOrders } from "./child.mjs";
import { PLACEMENTS } from "./faults-placements.mjs";

const counts = { streams: 0, waiting: 0, accepted: 0, strayErrors: 0 };

function endless() {
  counts.streams++;
  return new Readable({
    read() {
      setImmediate(() => this.push(Buffer.alloc(16_384)));
    },
  }).on("close", () => counts.streams--);
}

function planned() {
  throw new Error("planned");
}

const native = new App()
  .get("/echo/:n", ({ params }) => params.n)
  .post("/echo", async ({ req }) => (await req.json()).n)
  .get("/download", endless)
  .get("/throw", async () => planned());

const router = express
  .Router()
  .get("/echo/:n", (req, res) => res.send(req.params.n))
  .post("/echo", express.json(), (req, res) => res.send(req.body.n))
  .get("/download", (_req, res) => {
    const stream = endless();
    stream.pipe(res).on("close", () => stream.destroy());
  })
  .get("/throw", planned);

function koaRoutes(ctx) {
  if (ctx.path === "/throw") planned();
  ctx.body = ctx.path === "/download" ? endless() : (ctx.request.body?.n ?? ctx.path.slice("/echo/".length));
}

const tally = around((_ctx, next) => {
  counts.waiting++;
  return next().finally(() => counts.waiting--);
});

// Koa's parser gives an upload that was cut short no status, and a Koa host reports every client that leaves.
const EXPECTED = /planned|aborted|not readable|Premature close|ECONNRESET|EPIPE|Parse Error/;
const report = (error) =>
  error.status < 500 || EXPECTED.test(error.message) || console.error(++counts.strayErrors, error);

const app = new App({ logger: { error: ({ err }) => report(err) } })
  .use("/native", native)
  .use("/express", fromExpress([cors(), router]))
  .use("/koa", fromKoa([bodyParser(), koaRoutes]))
  .use(
    "/mixed",
    tally,
    fromKoa((_ctx, next) => next()),
    fromExpress([cors(), router]),
  )
  .get("/slow/:n", ({ params }) => ++counts.accepted && sleep(params.n % 40, params.n));
const server = await PLACEMENTS[process.argv[2]](app, report);

takeOrders(server.port, {
  async measure() {
    await sleep(300);
    globalThis.gc();
    return { ...counts, heap: process.memoryUsage().heapUsed };
  },
  close: () => server.close().then(() => counts),
});
