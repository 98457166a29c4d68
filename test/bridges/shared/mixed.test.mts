import { Readable } from "node:stream";
import { setImmediate as turn } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { expect } from "chai";
import compression from "compression";
import session from "express-session";
import koaCompress from "koa-compress";
import { around, HttpError, recover, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { koas, quietExpress, quietKoa } from "../../support/frameworks.mjs";
import { fail, loggedApp, seeded } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";

// Every answer is its name a thousand times over, so that a mixed or damaged one shows.
const textOf = (name) => `${name};`.repeat(1000);
const streamOf = (name) => Readable.from([textOf(name).slice(0, 7), textOf(name).slice(7)], { objectMode: false });
const PLAIN = { headers: { "content-type": "text/plain" } };
const set = (target, fields) => void Object.assign(target, fields);

const passing = {
  waits: () => turn(),
  reads: ({ req }) => req.text().then(() => {}),
  around: around((_ctx, next) => next()),
  slowAround: around((_ctx, next) => next().then(() => turn())),
  express: fromExpress((_req, _res, next) => setImmediate(next)),
  compression: fromExpress(compression()),
  session: fromExpress(session({ secret: "test", resave: false, saveUninitialized: true })),
  patchesSend: fromExpress((_req, res, next) => next(set(res, { send: res.send.bind(res) }))),
  koa: fromKoa((ctx, next) => next().then(() => ctx.set("x-koa", "1"))),
  koaCompress: fromKoa(koaCompress()),
};
const answering = {
  text: () => textOf("text"),
  stream: () => reply(streamOf("stream"), PLAIN),
  expressText: fromExpress((_req, res) => res.send(textOf("express"))),
  expressStream: fromExpress((_req, res) => streamOf("piped").pipe(res.type("text"))),
  koaText: fromKoa((ctx) => set(ctx, { body: textOf("koa") })),
  koaStream: fromKoa((ctx) => set(ctx, { type: "text", body: streamOf("koaStream") })),
};
const upsetting = {
  throws: () => fail(),
  refuses: () => new HttpError(403, textOf("refused")),
  expressFails: fromExpress((_req, _res, next) => next(new Error("boom"))),
  koaThrowsLate: fromKoa((_ctx, next) => next().then(() => fail())),
  aroundThrowsLate: around((_ctx, next) => next().then(() => fail())),
  replaces: around((_ctx, next) => next().then(() => textOf("replaced"))),
  edits: around((_ctx, next) => next().then((res) => set(res, { body: textOf("edited") }))),
  catches: around((_ctx, next) => next().catch(() => textOf("caught"))),
  recovers: recover(() => textOf("recovered")),
  expressHandles: fromExpress((_error, _req, res, _next) => res.status(500).send(textOf("handled"))),
};
const links = { ...passing, ...answering, ...upsetting };

const places = {
  served: (app) => app,
  "in Express": (app) => quietExpress().use(toExpress(app)),
  ...Object.fromEntries(koas.map(([name, Koa]) => [`in ${name}`, (app) => quietKoa(Koa).use(toKoa(app))])),
};

describe("random chains of native, Express and Koa links", () => {
  for (const [place, host] of Object.entries(places)) {
    it(`give one whole answer, ${place}`, async () => {
      const { pick, some } = seeded(Number(process.env.SEED ?? 31));
      const nameIn = (group) => pick(Object.keys(group));
      const chains = Array.from({ length: 250 }, () => [
        ...some(0, 5, () => nameIn(pick([passing, passing, passing, upsetting]))),
        ...some(0, 2, () => nameIn(pick([answering, answering, upsetting]))),
        "waits",
      ]);
      const app = loggedApp();
      for (const [at, names] of chains.entries()) app.post(`/${at}`, ...names.map((name) => links[name]));
      const port = await listen(host(app));

      for (const [at, names] of chains.entries()) {
        const request = { headers: { "accept-encoding": "gzip" }, body: "body" };
        const { status, headers, bytes } = await send(port, `POST /${at}`, request).catch((error) =>
          fail(`${names}: ${error}`),
        );
        const text = `${headers["content-encoding"] && bytes[0] === 0x1f ? gunzipSync(bytes) : bytes}`;
        expect(Boolean(headers["content-encoding"]), `${names}`).to.equal(bytes[0] === 0x1f);
        if (status < 400) expect(text, `${names}`).to.match(/^(\w+;)\1{999}$/);
        else
          expect(text, `${names}`).to.match(
            /^(\w+;)\1{999}$|^Not Found$|^Internal Server Error$|^<!DOCTYPE html>.*<\/html>\n$/s,
          );
        if (names.every((name) => name in passing)) expect(status, `${names}`).to.equal(404);
      }
    });
  }
});
