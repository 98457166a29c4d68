// Koa code that writes to Node's response itself, as Next.js and tus do.
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import compression from "compression";
import session from "express-session";
import { around } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { koas, quietKoa } from "../../support/frameworks.mjs";
import { loggedApp } from "../../support/kit.mjs";
import { everywhere, overHttp1 } from "../shared/placements.mjs";

const PIECES = Array.from({ length: 8 }, (_, at) => `${at}`.repeat(20_000));
const HEAD = { "content-type": "text/plain", "x-own": "1" };

const writers = {
  "at once": (res) => void res.writeHead(201, HEAD).end(PIECES.join("")),
  "in several writes": (res) => {
    res.writeHead(201, HEAD);
    for (const piece of PIECES) res.write(piece);
    res.end();
  },
  "from a timer": (res) => void setTimeout(() => writers["in several writes"](res), 2),
  "through a pipe": (res) => void Readable.from(PIECES).pipe(res.writeHead(201, HEAD)),
  "in a pipeline that it waits for": (res) => pipeline(Readable.from(PIECES), res.writeHead(201, HEAD)),
  "and waits for the callback of end": (res) =>
    new Promise((resolve) => res.writeHead(201, HEAD).end(PIECES.join(""), resolve)),
  "half now and half later": async (res) => {
    res.writeHead(201, HEAD).write(PIECES[0]);
    await sleep(2);
    setTimeout(() => res.end(PIECES.slice(1).join("")), 2);
  },
};

const orders = {
  before: (write) => async (ctx) => {
    ctx.respond = false;
    await write(ctx.res);
  },
  after: (write) => async (ctx) => {
    await write(ctx.res);
    ctx.respond = false;
  },
};

const passes = fromExpress((_req, _res, next) => next());
const fronts = {
  "no other link": [],
  "an Express link": [passes],
  "a session": [fromExpress(session({ secret: "test", resave: false, saveUninitialized: true }))],
  "Express links and links that wait": [
    around((_ctx, next) => next()),
    passes,
    fromKoa((_ctx, next) => next()),
    passes,
  ],
  compression: [fromExpress(compression())],
};

for (const [order, middlewareOf] of Object.entries(orders)) {
  describe(`Koa code that sets ctx.respond to false ${order} it writes`, () => {
    for (const [front, links] of Object.entries(fronts)) {
      // compression never calls back from `end`, in Express either.
      const ways = Object.keys(writers).filter((way) => !(front === "compression" && way.includes("callback")));
      const middleware = (ctx) => middlewareOf(writers[ways[ctx.query.way]])(ctx);
      const expectAnswers = async ({ call }) => {
        for (const [at, way] of ways.entries()) {
          const { status, headers, text } = await call(`GET /?way=${at}`, { headers: { "accept-encoding": "gzip" } });
          expect([status, headers["x-own"], text === PIECES.join("")], way).to.eql([201, "1", true]);
        }
      };

      if (links.length === 0)
        it("is answered whole by Koa", async () => expectAnswers(await overHttp1(quietKoa().use(middleware))));

      everywhere(`is answered whole as a link, after ${front}`, async (place) => {
        const client = await place((app) => app.use(...links, fromKoa(middleware)));
        await expectAnswers(client);
        expect(client.errors).to.eql([]);
      });

      for (const [name, Koa] of koas) {
        it(`is answered whole in a ${name} host, after a mounted app with ${front}`, async () => {
          const mounted = toKoa(loggedApp().use(...links, () => {}));
          await expectAnswers(await overHttp1(quietKoa(Koa).use(mounted).use(middleware)));
        });

        it(`is answered whole in a ${name} host, once a mounted app with ${front} has missed`, async () => {
          const mounted = toKoa(loggedApp().use(...links, () => {}));
          const fillsMiss = (ctx, next) => next().then(() => middleware(ctx));
          await expectAnswers(await overHttp1(quietKoa(Koa).use(fillsMiss).use(mounted)));
        });
      }
    }
  });
}
