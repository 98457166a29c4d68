// A hold must not add or remove a length. The judge is Express by itself.
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect } from "chai";
import { around } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { quietExpress } from "../../../support/frameworks.mjs";
import { everywhere, overHttp1, placements } from "../placements.mjs";

const onHttp1 = placements.filter(([name]) => !/HTTP\/2|fetch/.test(name));
const framing = ({ headers, text }) => [headers["content-length"], headers["transfer-encoding"], text];
const chunked = (_req, res) => res.set("Transfer-Encoding", "chunked").end("hello");

const routes = {
  "a 204 with a length": (_req, res) => res.status(204).set("Content-Length", "0").end(),
  "a 204 with none": (_req, res) => res.status(204).end(),
  "an end with text": (_req, res) => res.end("hello"),
  "an end with nothing": (_req, res) => res.end(),
  "a length that was removed": (_req, res) => res.removeHeader("content-length") ?? res.end("hello"),
  "a head and then an end": (_req, res) => res.writeHead(200).end("hello"),
  "a write and then an end": (_req, res) => res.write("hel") && res.end("lo"),
  "a Transfer-Encoding of its own": chunked,
};

describe("the framing of a held response", () => {
  for (const [kind, route] of Object.entries(routes)) {
    everywhere(
      `is kept for ${kind}`,
      async (place, where) => {
        const [alone, held] = [
          await overHttp1(quietExpress().use(route)),
          await place((app) => app.use(fromExpress(route))),
        ];
        // A Koa host writes the answer to HEAD itself, and measures the body for it.
        for (const line of where.startsWith("in Koa") ? ["GET /"] : ["GET /", "HEAD /"]) {
          expect(framing(await held.call(line)), line).to.eql(framing(await alone.call(line)));
        }
      },
      onHttp1,
    );
  }

  const changes = {
    "an around link": around(async (_ctx, next) => void Object.assign(await next(), { body: "changed" })),
    "a Koa link": fromKoa(async (ctx, next) => {
      await next();
      Object.assign(ctx, { body: Readable.from(["changed"]), length: 7 });
    }),
  };
  for (const [kind, change] of Object.entries(changes)) {
    everywhere(
      `is chosen anew if ${kind} changes the body`,
      async (place) => {
        const { call } = await place((app) => app.use(change, fromExpress(chunked)));
        expect(framing(await call("GET /"))).to.eql(["7", undefined, "changed"]);
      },
      onHttp1,
    );
  }
});

describe("a transfer coding of a held response", () => {
  const ZIPPED = gzipSync("hello");
  const coded = (write) => fromExpress((_req, res) => write(res.set("Transfer-Encoding", "gzip, chunked")));

  for (const [how, write] of Object.entries({
    "at once": (res) => res.end(ZIPPED),
    "across ticks": (res) => res.write(ZIPPED.subarray(0, 5), () => setImmediate(() => res.end(ZIPPED.subarray(5)))),
  })) {
    everywhere(
      `is kept for a body that is written ${how}`,
      async (place) => {
        const { headers, body } = await (await place((app) => app.use(coded(write)))).open("GET /");
        const text = `${gunzipSync(await buffer(body))}`;
        expect(framing({ headers, text })).to.eql([undefined, "gzip, chunked", "hello"]);
      },
      onHttp1,
    );
  }

  for (const [kind, change] of Object.entries({
    "an around link sets": around(async (_ctx, next) => void Object.assign(await next(), { body: "changed" })),
    "an around link returns": around((_ctx, next) => next().then(() => "changed")),
    "a Koa link sets": fromKoa((ctx, next) => next().then(() => Object.assign(ctx, { body: "changed" }))),
  })) {
    everywhere(
      `is dropped if ${kind} another body`,
      async (place) => {
        const { call } = await place((app) =>
          app.use(
            change,
            coded((res) => res.end(ZIPPED)),
          ),
        );
        expect(framing(await call("GET /"))).to.eql(["7", undefined, "changed"]);
      },
      onHttp1,
    );
  }
});
