import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import express from "express";
import { App, around, reply } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { signal } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";
import { everywhere } from "./placements.mjs";

describe("Express code that the outside has given up on", () => {
  const giveUp = around((_ctx, next) => Promise.race([next(), sleep(5, reply("timeout", { status: 503 }))]));
  const outsides = {
    "an around link": (late) =>
      around(async (ctx, next) => {
        await next();
        ctx.resHeaders.set("x-before", "1");
        await late;
        ctx.resHeaders.set("x-after", "1");
      }),
    "Koa middleware": (late) =>
      fromKoa(async (ctx, next) => {
        await next();
        ctx.set("x-before", "1");
        await late;
        ctx.set("x-after", "1");
      }),
  };

  for (const [name, outside] of Object.entries(outsides)) {
    everywhere(`puts nothing on the response while ${name} still has it`, async (place, where) => {
      const late = signal();
      const slow = (_req, res) =>
        setTimeout(() => {
          res.status(201).set({ "content-encoding": "gzip", "x-before": "2" }).cookie("a", "b").json({ a: 1 });
          late.fire();
        }, 30);
      const { call } = await place((app) => app.use(outside(late), giveUp, fromExpress(slow)));
      const { status, text, headers } = await call("GET /");
      expect([status, text]).to.eql([503, "timeout"]);
      expect(headers).to.include({ "content-type": "text/plain; charset=utf-8", "x-before": "1", "x-after": "1" });
      expect(headers).not.to.have.any.keys("content-encoding", "set-cookie");
      expect(headers.etag).to.equal(where.startsWith("in Express") ? express().get("etag fn")("timeout") : undefined);
    });
  }

  it("is called back for a write that was waiting for room", async () => {
    const written = signal();
    const replace = around((_ctx, next) => next().then(() => "other"));
    const large = (_req, res) => res.write(Buffer.alloc(2 ** 20), () => written.fire());
    expect((await send(await listen(new App().use(replace, fromExpress(large))), "GET /")).text).to.equal("other");
    await written;
  });
});

describe("Express middleware after a body that Koa middleware has set", () => {
  it("leaves its length alone if it only calls next", async () => {
    const stream = fromKoa((ctx, next) => next(Object.assign(ctx, { body: Readable.from(["a", "b"]), length: 2 })));
    const app = new App().use(
      stream,
      fromExpress((_req, _res, next) => next()),
    );
    expect((await send(await listen(app), "GET /")).headers["content-length"]).to.equal("2");
  });
});
