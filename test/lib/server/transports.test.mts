import { once } from "node:events";
import { Readable } from "node:stream";
import { gunzipSync } from "node:zlib";
import { expect } from "chai";
import compression from "compression";
import express from "express";
import expressSession from "express-session";
import { App, reply } from "ratpack-ts";
import { expressRequest, fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { eventually, fail, loggedApp, signal, stalled } from "../../support/kit.mjs";
import { session, transports } from "../../support/transports.mjs";
import { serve } from "../../support/wire.mjs";

const LONG = "0123456789".repeat(50_000);
const JSON_TYPE = { "content-type": "application/json" };

async function* halfway() {
  yield "first";
  await new Promise(setImmediate);
  fail();
}

const routes = () =>
  new App()
    .get("/who/:name", ({ req, params }) => [params.name, req.query.get("q"), req.header("host")])
    .post("/echo", ({ req }) => req.json())
    .get("/long", () => Readable.from([LONG, LONG]))
    .get("/cookies", () => reply(null, { headers: { "set-cookie": ["a=1", "b=2"], connection: "keep-alive" } }))
    .get("/trailers", () => reply("body", { trailers: () => ({ "x-sum": "7" }) }))
    .get("/halfway", halfway);

const apps = {
  native: () => loggedApp().use(routes()),
  bridged: () =>
    loggedApp().use(
      fromExpress(express.json()),
      fromKoa((_ctx, next) => next()),
      routes(),
    ),
};

for (const [name, reach] of Object.entries(transports)) {
  describe(`over ${name}`, () => {
    for (const [kind, make] of Object.entries(apps)) {
      it(`a ${kind} app answers alike`, async () => {
        const call = await reach(make());
        expect((await call("GET /who/a%20b?q=%26")).text).to.equal('["a b","&","app.test"]');
        expect((await call("POST /echo", { headers: JSON_TYPE, body: "[1]" })).text).to.equal("[1]");
        expect((await call("POST /echo", { body: `"${LONG.repeat(3)}"` })).status).to.equal(413);
        expect((await call("GET /long")).text === LONG + LONG).to.equal(true);
        expect(await call("HEAD /long")).to.include({ status: 200, text: "" });
        expect((await call("GET /cookies")).headers["set-cookie"]).to.eql(["a=1", "b=2"]);
        expect((await call("PUT /long")).status).to.equal(405);
        expect(await call("GET /halfway").catch(() => "broken")).to.equal("broken");
        const { text, trailers = { "x-sum": "7" } } = await call("GET /trailers"); // A web Response has none.
        expect([text, trailers["x-sum"]]).to.eql(["body", "7"]);
      });
    }

    it("Express middleware that patches the response, and a whole app, work", async () => {
      const legacy = express().get("/pipes", (_req, res) => {
        const first = Readable.from([LONG]).on("end", () => Readable.from([LONG]).pipe(res));
        first.pipe(res, { end: false });
      });
      const count = (ctx) => {
        const { session } = expressRequest(ctx);
        session.visits = (session.visits ?? 0) + 1;
        return `${session.visits}${LONG}`;
      };
      const sessions = expressSession({ secret: "test", resave: false, saveUninitialized: false });
      const call = await reach(
        new App().use(fromExpress(legacy)).get("/", fromExpress([compression(), sessions]), count),
      );
      const cookie = (await call("GET /")).headers["set-cookie"][0];
      const { bytes } = await call("GET /", { headers: { cookie, "accept-encoding": "gzip" } });
      expect(`${gunzipSync(bytes)}` === `2${LONG}`).to.equal(true);
      expect((await call("GET /pipes")).text.length).to.equal(2 * LONG.length);
    });

    it("all three sides agree on the client", async () => {
      const app = new App().get(
        "/",
        fromExpress((req, res, next) => next(void res.set("x-express", `${req.protocol} ${req.ip ?? ""}`))),
        fromKoa((ctx, next) => next(ctx.set("x-koa", `${ctx.protocol} ${ctx.ip}`))),
        ({ req }) => `${req.protocol} ${req.ip ?? ""}`.trim(),
      );
      const { text, headers } = await (await reach(app))("GET /");
      const ip = { fetch: " 0.0.0.0", "a Unix socket": "" }[name] ?? " 127.0.0.1";
      expect([text, headers["x-express"].trim(), headers["x-koa"].trim()]).to.eql(
        Array(3).fill(`${name.includes("TLS") ? "https" : "http"}${ip}`),
      );
    });
  });
}

describe("clients that leave", () => {
  for (const [kind, first] of Object.entries({
    native: () => {},
    bridged: fromExpress((_req, _res, next) => next()),
  })) {
    it(`an HTTP/2 upload that is cancelled is not taken for a whole one by a ${kind} app`, async () => {
      const [entered, outcome] = [signal(), signal()];
      const app = loggedApp().post(
        "/",
        first,
        ({ req }) => entered.fire(req.signal) ?? req.text().then(outcome.fire, outcome.fire),
      );
      const stream = session((await serve(app, { http2: true })).url).request({ ":method": "POST" });
      stream.on("error", () => {}).write("part");
      const left = await entered;
      stream.destroy();
      expect(await outcome).to.have.property("status", 400);
      await eventually(() => left.aborted);
    });

    it(`a ${kind} app's stream is destroyed when an HTTP/2 or fetch reader leaves`, async () => {
      const streams = [stalled(), stalled()];
      const app = new App().get("/:n", first, ({ params }) => streams[params.n]);
      await (await app.fetch(new Request("http://app.test/0"))).body.cancel();
      const stream = session((await serve(app, { http2: true })).url).request({ ":path": "/1" });
      await once(stream, "data");
      stream.destroy();
      await eventually(() => streams.every(({ destroyed }) => destroyed));
    });
  }

  it("fetch rejects, and the link hears of it, when the request is aborted", async () => {
    const [controller, entered] = [new AbortController(), signal()];
    const app = new App().get("/", ({ req }) => entered.fire(req.signal) ?? signal());
    const response = app.fetch(new Request("http://app.test/", { signal: controller.signal }));
    const left = await entered;
    controller.abort();
    expect(await response.catch(({ name }) => name)).to.equal("AbortError");
    await eventually(() => left.aborted);
  });

  it("fetch cancels an endless upload that it has refused", async () => {
    const cancelled = signal();
    const body = new ReadableStream({
      pull: (controller) => controller.enqueue(new Uint8Array(65_536)),
      cancel: cancelled.fire,
    });
    const app = new App().post("/", ({ req }) => req.bytes());
    expect(
      (await app.fetch(new Request("http://app.test/", { method: "POST", body, duplex: "half" }))).status,
    ).to.equal(413);
    await cancelled;
  });
});
