import { expect } from "chai";
import { fromConnect } from "ratpack-ts/connect";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { everywhere } from "../placements.mjs";

const FIELDS = { query: { set: "yes" }, path: "/set", ip: "192.0.2.1", hostname: "set.test", protocol: "set" };
const setAndRead = (req) => JSON.stringify(Object.keys(FIELDS).map((name) => Object.assign(req, FIELDS)[name]));
const express = fromExpress((_req, _res, next) => next());

describe("fields that Express has only getters for", () => {
  for (const [name, link] of Object.entries({
    Koa: fromKoa((ctx) => Object.assign(ctx, { body: setAndRead(ctx.req) })),
    Connect: fromConnect((req, res) => res.end(setAndRead(req))),
  })) {
    everywhere(`can be set by ${name} code, before and after an Express link`, async (place) => {
      const { call } = await place((app) => app.get("/before", link, express).get("/after", express, link));
      for (const path of ["/before", "/after"]) {
        expect((await call(`GET ${path}?a=1`)).text, path).to.equal(JSON.stringify(Object.values(FIELDS)));
      }
    });
  }

  everywhere("still work for Express code after Koa and Connect code that left them alone", async (place) => {
    const others = [fromKoa((_ctx, next) => next()), fromConnect((_req, _res, next) => next())];
    const show = fromExpress((req, res) => res.json([req.query, req.path, req.hostname]));
    const { call } = await place((app) => app.use(express, ...others, show));
    expect((await call("GET /a?b=1")).text).to.equal('[{"b":"1"},"/a","app.test"]');
  });
});
