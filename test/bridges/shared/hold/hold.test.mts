import { once } from "node:events";
import { Readable } from "node:stream";
import { buffer, text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { expect } from "chai";
import compression from "compression";
import express from "express";
import koaCompress from "koa-compress";
import { App, around, HttpError, recover, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { koas, quietExpress, quietKoa, waiters } from "../../../support/frameworks.mjs";
import { eventually, fail, loggedApp, signal } from "../../../support/kit.mjs";
import { begin, listen, send } from "../../../support/wire.mjs";
import { everywhere } from "../placements.mjs";

const LONG = "all work and no play\n".repeat(20_000);
const GZIP = { headers: { "accept-encoding": "gzip" } };
const saw = (ctx, next) => next().then(() => ctx.set("x-saw", `${ctx.status}`));

/** Every arrangement in which something waits outside Express code. Each gives a server for that code. */
const places = [
  ...waiters.map(([name, waiter]) => [`inside ${name}`, (code) => loggedApp().use(waiter(), fromExpress(code))]),
  ...koas.map(([name, Koa]) => [
    `in a ${name} host`,
    (code) =>
      quietKoa(Koa)
        .use(saw)
        .use(toKoa(loggedApp().use(fromExpress(code)))),
  ]),
  [
    "in an Express host, behind an around link",
    (code) => quietExpress().use(toExpress(loggedApp().use(waiters[0][1]())), code),
  ],
  [
    "inside two holds",
    (code) =>
      loggedApp().use(
        waiters[0][1](),
        fromExpress((_req, _res, next) => next()),
        fromKoa(saw),
        fromExpress(code),
      ),
  ],
  [
    "in the second of two apps in Koa",
    (code) =>
      quietKoa()
        .use(saw)
        .use(toKoa(fromExpress((_req, _res, next) => next())))
        .use(toKoa(fromExpress(code))),
  ],
];

const ways = {
  "end() alone": (_req, res) => res.status(202).end(),
  "an encoding and a callback": (_req, res) => res.write("6869", "hex", () => res.end("IQ==", "base64", () => {})),
  "writeHead with a phrase and a list": (_req, res) => res.writeHead(201, "Made", ["x-a", "1", "x-b", "2"]).end("made"),
  "writeHead long before the body": (_req, res) =>
    res.writeHead(200, { "x-a": "1" }) && setTimeout(() => res.end("late"), 5),
  "declared chunks": (_req, res) =>
    res.set("transfer-encoding", "chunked").write("a") && setTimeout(() => res.end("b"), 5),
  trailers: (_req, res) => res.set("trailer", "x-sum").write("a") && res.end(res.addTrailers({ "x-sum": "1" })),
  "a pipeline": (_req, res) => pipeline(Readable.from([LONG, LONG]), res),
  "a loop that waits for drain": async (_req, res) => {
    for (let n = 0; n < 5; n++) if (!res.write(LONG)) await once(res, "drain");
    res.end();
  },
  "a buffer that is used again": (_req, res) => {
    const bytes = Buffer.from("a");
    res.write(bytes, () => res.end(bytes.fill("b")));
  },
  "a redirect that forgot to return": (_req, res) => {
    res.redirect("/login");
    try {
      res.cookie("admin", "1").json("secret");
    } catch {}
  },
  "a timer that checks headersSent": (_req, res) =>
    res.json("first") && setImmediate(() => res.headersSent || res.status(503).end()),
  "an answer, then next": (_req, res, next) => res.json("first") && next(),
  "a head, then a later handler": [
    (_req, res, next) => res.flushHeaders() ?? setTimeout(next, 5),
    (_req, res) => res.end("later"),
  ],
  compression: [compression(), (_req, res) => res.type("text").send(LONG)],
};

for (const [place, arrange] of places) {
  describe(`a response that Express code writes ${place}`, () => {
    it("is seen outside, and reaches the client as it would from Express", async () => {
      for (const [way, code] of Object.entries(ways)) {
        const [expected, actual] = await Promise.all(
          [quietExpress().use(code), arrange(code)].map(async (app) => send(await listen(app), "GET /", GZIP)),
        );
        const essence = ({ headers, ...rest }) => {
          const kept = Object.entries(headers).filter(
            ([name]) => !/date|powered|content-length|transfer|saw/.test(name),
          );
          return { ...rest, bytes: null, headers: Object.fromEntries(kept) };
        };
        expect(essence(actual), way).to.eql(essence(expected));
        expect(actual.headers["x-saw"], way).to.equal(`${expected.status}`);
      }
    });

    it("arrives as it is written", async () => {
      const heard = signal();
      const port = await listen(
        arrange((_req, res) => res.write("data: 1\n\n") && heard.then(() => res.end("data: 2\n\n"))),
      );
      const [response] = await once(begin(port, "GET /").end(), "response");
      expect(`${await once(response, "data")}`).to.equal("data: 1\n\n");
      heard.fire();
      expect(await text(response)).to.equal("data: 2\n\n");
    });

    it("has its head sent when the code flushes that", async () => {
      const port = await listen(arrange((_req, res) => res.status(202).flushHeaders()));
      expect((await once(begin(port, "GET /").end(), "response"))[0].statusCode).to.equal(202);
    });

    it("is not made faster than the client reads", async () => {
      let made = 0;
      const source = new Readable({ read: () => source.push(made++ < 1000 ? Buffer.alloc(65_536) : null) });
      const [response] = await once(
        begin(await listen(arrange((_req, res) => source.pipe(res))), "GET /").end(),
        "response",
      );
      for (let before = -1; before !== made; await sleep(30)) before = made;
      expect(made).to.be.below(500);
      expect((await buffer(response)).length).to.equal(65_536_000);
    });

    it("breaks off if the code fails halfway", async () => {
      const port = await listen(
        arrange((_req, res, next) => res.write("half") && setTimeout(next, 10, new Error("boom"))),
      );
      expect(await send(port, "GET /").catch(({ code }) => code)).to.equal("ECONNRESET");
    });
  });
}

describe("a hold", () => {
  const giveUp = around((_ctx, next) => Promise.race([next(), sleep(5, reply(LONG, { status: 503 }))]));

  it("drops what Express code writes after the outside gave up on it, and does not throw at it", async () => {
    const done = signal();
    const slow = (_req, res) => setTimeout(() => done.fire(res.set("x-late", "1").status(200).json("late")), 30);
    const answer = await send(await listen(new App().use(giveUp, fromExpress([compression(), slow]))), "GET /", GZIP);
    await done;
    expect([answer.status, answer.text === LONG]).to.eql([503, true]);
  });

  it("lets the outside replace a stream that is still being written", async () => {
    const closed = signal();
    const endless = (_req, res) => {
      const timer = setInterval(() => res.write("noise"), 1);
      res.type("html").on("close", () => closed.fire(clearInterval(timer)));
    };
    const replace = around((_ctx, next) => next().then(() => sleep(10, { replaced: true })));
    const answer = await send(await listen(new App().use(replace, fromExpress(endless))), "GET /");
    expect([answer.text, answer.headers["content-type"]]).to.eql([
      '{"replaced":true}',
      "application/json; charset=utf-8",
    ]);
    await closed;
  });

  it("lets Koa compress an Express stream, and Express compress what Koa let through", async () => {
    const stream = fromExpress((_req, res) => Readable.from([LONG, LONG]).pipe(res.type("text")));
    for (const outer of [[fromKoa(koaCompress())], [fromExpress(compression()), fromKoa(saw)]]) {
      const { bytes } = await send(await listen(new App().use(...outer, stream)), "GET /", GZIP);
      expect(`${gunzipSync(bytes)}` === LONG + LONG).to.equal(true);
    }
  });

  it("takes a native body after middleware has sent the head", async () => {
    const open = fromExpress((_req, res, next) => next(res.type("text/event-stream").flushHeaders()));
    for (const first of [() => {}, fromKoa(saw)]) {
      const port = await listen(new App().get("/", first, open, () => sleep(5, Readable.from(["data: 1\n\n"]))));
      expect((await send(port, "GET /")).text).to.equal("data: 1\n\n");
    }
  });

  it("stands aside if the head went out before it, and still wakes the outside", async () => {
    const woken = signal();
    const open = fromExpress((_req, res, next) => res.write("first ") && next());
    const wait = around((_ctx, next) => next().then(({ status }) => woken.fire(status)));
    const port = await listen(
      new App().use(
        open,
        wait,
        fromExpress((_req, res) => res.end("last")),
      ),
    );
    expect([(await send(port, "GET /")).text, await woken]).to.eql(["first last", 200]);
  });

  it("turns into an error page if the code fails before anything is handed over", async () => {
    const half = fromExpress((_req, res) => res.type("html").write("half") && fail());
    const answer = await send(
      await listen(
        loggedApp().use(
          fromKoa(saw),
          half,
          recover(() => "patched"),
        ),
      ),
      "GET /",
    );
    expect([answer.status, answer.text]).to.eql([500, "Internal Server Error"]);
  });

  it("gives an Express host an error that is thrown after the host answered", async () => {
    const host = quietExpress()
      .use(toExpress(around((_ctx, next) => next().then(() => new HttpError(409)))))
      .use(express.Router().get("/", (_req, res) => res.json({ by: "the route" })))
      .use((error, _req, res, _next) => res.status(error.status).send("handled"));
    expect(await send(await listen(host), "GET /")).to.include({ status: 409, text: "handled" });
  });

  it("lets the outside clean up when the client leaves, and then runs nothing more", async () => {
    const [entered, trail] = [signal(), []];
    const tidy = around(async (_ctx, next) => void trail.push((await next()).status));
    const port = await listen(
      new App().use(
        tidy,
        fromExpress((_req, _res, next) => entered.fire(next)),
        () => void trail.push("later"),
      ),
    );
    const request = begin(port, "GET /").end();
    const next = await entered;
    request.destroy();
    await eventually(() => trail.length > 0);
    next();
    expect(trail).to.eql([499]);
  });
});

everywhere("a response that Express code has ended looks finished to it", async (place) => {
  let flags = [];
  const answer = fromExpress((_req, res) => {
    res.end("done");
    flags = [res.headersSent, res.writableEnded];
  });
  await (await place((app) => app.use(answer))).call("GET /");
  expect(flags).to.eql([true, true]);
});
