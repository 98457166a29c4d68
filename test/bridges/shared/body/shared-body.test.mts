import { AsyncLocalStorage } from "node:async_hooks";
import { PassThrough } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { bodyParser } from "@koa/bodyparser";
import { expect } from "chai";
import express from "express";
import express4 from "express4";
import multer from "multer";
import { App, around, recover } from "ratpack-ts";
import { expressRequest, fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { listen, multipart, send, urlencoded } from "../../../support/wire.mjs";
import { everywhere } from "../placements.mjs";

const SPACED = '{ "n" : 1.0 }';
const JSON_BODY = { headers: { "content-type": "application/json" }, body: SPACED };
const post = async (request, ...links) =>
  (await send(await listen(new App().post("/", ...links)), "POST /", request)).text;

describe("one body", () => {
  const readers = Object.entries({
    native: async ({ req, state }) => void state.got.push(await req.json()),
    "Express 5": fromExpress([express.json(), (req, res, next) => res.locals.got.push(req.body) && next()]),
    "Express 4": fromExpress([express4.json(), (req, res, next) => res.locals.got.push(req.body) && next()], {
      app: express4(),
    }),
    Koa: fromKoa([bodyParser(), (ctx, next) => ctx.state.got.push(ctx.request.body) && next()]),
  });
  for (const [first, one] of readers) {
    it(`every reader gets it after ${first}, gzipped and long`, async () => {
      const value = { long: Array.from({ length: 15_000 }, (_, n) => n) };
      const request = {
        headers: { ...JSON_BODY.headers, "content-encoding": "gzip" },
        body: gzipSync(JSON.stringify(value)),
      };
      for (const [second, two] of readers) {
        const app = new App({ initial: () => ({ got: [] }) }).use(one, two, readers[0][1], ({ state }) => state.got);
        expect(JSON.parse((await send(await listen(app), "POST /", request)).text), second).to.eql([
          value,
          value,
          value,
        ]);
      }
    });
  }

  for (const [kind, body, headers] of [
    ["a long", "x".repeat(500_000), {}],
    ["an empty chunked", "", { "transfer-encoding": "chunked" }],
  ]) {
    it(`a bare listener hears all of ${kind} body that a native link has read, at once or late`, async () => {
      const count = fromExpress((req, res) => {
        let size = 0;
        req.on("data", ({ length }) => (size += length)).on("end", () => res.json(size));
      });
      for (const wait of [() => {}, () => sleep(20)]) {
        expect(await post({ body, headers }, wait, ({ req }) => req.bytes().then(() => sleep(5)), count)).to.equal(
          `${body.length}`,
        );
      }
    });
  }

  it("bytes() after a parser gives the bytes that were sent, for a signature", async () => {
    for (const [, parser] of readers) {
      expect(
        await post(
          JSON_BODY,
          ({ state }) => void Object.assign(state, { got: [] }),
          parser,
          ({ req }) => req.bytes(),
        ),
      ).to.equal(SPACED);
    }
  });

  it("after a host's parser, bytes() has what a raw parser kept, or says that they are gone", async () => {
    const app = new App().post(
      "/",
      ({ req }) => req.bytes(),
      recover(({ message }) => message),
    );
    const after = async (parser) =>
      (await send(await listen(express().use(parser, toExpress(app))), "POST /", JSON_BODY)).text;
    expect(await after(express.raw({ type: "*/*" }))).to.equal(SPACED);
    expect(await after(express.json())).to.include("already read");
  });

  it("json() parses what a raw parser kept, but not kept text, nor a string that was the JSON", async () => {
    const echo = async ({ req }) => [await req.json()];
    expect(await post(JSON_BODY, fromExpress(express.raw({ type: "*/*" })), echo)).to.equal('[{"n":1}]');
    expect(await post(JSON_BODY, fromExpress(express.text({ type: "*/*" })), echo)).to.include(
      "kept the request body as text",
    );
    expect(await post({ json: "7" }, fromExpress(express.json({ strict: false })), echo)).to.equal('["7"]');
  });

  it("json() and form() give a parser's result as later middleware left it", async () => {
    const clean = fromKoa((ctx, next) => next(Object.assign(ctx.request, { body: { a: ["1", "2"], b: { c: 3 } } })));
    expect(await post(JSON_BODY, fromExpress(express.json()), clean, ({ req }) => req.json())).to.equal(
      '{"a":["1","2"],"b":{"c":3}}',
    );
    const form = async ({ req }) => `${new URLSearchParams(await req.form())}`;
    expect(await post(urlencoded("z=1"), fromExpress(express.urlencoded()), clean, form)).to.equal(
      "a=1&a=2&b%5Bc%5D=3",
    );
  });

  it("a native read shares the body with middleware that only listens", async () => {
    let heard = "";
    const listenIn = fromExpress((req, _res, next) => req.on("data", (chunk) => (heard += chunk)) && next());
    for (const wait of [() => {}, () => sleep(20)])
      expect(await post(JSON_BODY, listenIn, wait, ({ req }) => req.text())).to.equal(SPACED);
    expect(heard).to.equal(SPACED + SPACED);
  });

  it("a native read fails, and does not hang, after middleware took the stream for itself", async () => {
    const grab = fromExpress((req, _res, next) => text(req.setEncoding("utf8")).then(() => next()));
    expect(
      await post(
        JSON_BODY,
        grab,
        ({ req }) => req.text(),
        recover(({ message }) => message),
      ),
    ).to.include("already read");
  });

  it("an AsyncLocalStorage context outlives an upload", async () => {
    const storage = new AsyncLocalStorage();
    const upload = multipart(['name="f"; filename="f"', "x".repeat(500_000)]);
    const show = (ctx) => `${storage.getStore()} ${expressRequest(ctx).files[0].size}`;
    expect(
      await post(
        upload,
        around((_ctx, next) => storage.run("kept", next)),
        fromExpress(multer().any()),
        show,
      ),
    ).to.equal("kept 500000");
  });
});

describe("a native read that is still under way", () => {
  const readers = {
    "Express 5's parser": fromExpress([express.json(), (req, res) => res.json(req.body)]),
    "Express 4's parser": fromExpress([express4.json(), (req, res) => res.json(req.body)]),
    "Koa's parser": fromKoa([bodyParser(), (ctx) => Object.assign(ctx, { body: ctx.request.body })]),
    "a loop over the request": fromExpress(async (req, res) => res.send(await text(req))),
    "a pipe": fromExpress((req, res) => req.pipe(res)),
  };
  for (const [name, reader] of Object.entries(readers)) {
    everywhere(`does not disturb ${name}, and gets the body too`, async (place) => {
      let [native, body] = [];
      const begin = async ({ req }) => {
        native = req.text();
        await sleep(5);
        setTimeout(() => body.end('"b":2}'), 5);
      };
      const { call } = await place((app) => app.use(begin, reader));
      body = new PassThrough();
      body.write('{"a":1,');
      const answer = await call("POST /", { headers: { "content-type": "application/json" }, body });
      expect([answer.text, await native]).to.eql(['{"a":1,"b":2}', '{"a":1,"b":2}']);
    });
  }
});
