import { gzipSync } from "node:zlib";
import { bodyParser } from "@koa/bodyparser";
import { expect } from "chai";
import express from "express";
import express4 from "express4";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { listen, send } from "../../../support/wire.mjs";

const body = '{"admin":true}';
const as = (type, content = body) => ({ headers: type ? { "content-type": type } : {}, body: content });
const echo = async ({ req }) => ({ got: await req.json() });

const expressCheck = (req, res, next) => (req.body?.admin ? res.sendStatus(403) : next());
const koaCheck = (ctx, next) => (ctx.request.body?.admin ? ctx.throw(403) : next());
const CHECKED = {
  "Express 5's parser": () => fromExpress([express.json(), expressCheck]),
  "Express 4's parser": () => fromExpress([express4.json(), expressCheck]),
  "@koa/bodyparser": () => fromKoa([bodyParser({ enableTypes: ["json"] }), koaCheck]),
};
const OTHER_TYPES = [undefined, "text/plain", "application/jsonp", "text/plain; a=application/json"];
/** Parsers differ on whether these are JSON. */
const ODD_TYPES = [
  "APPLICATION/JSON",
  "application/json;",
  "application/json; charset",
  "application/json ; a=b",
  "application/json; a=b c",
  "application/json, text/plain",
  "application/x+json",
];

everywhere("json() behind a parser", (place, { runsExpress }) => {
  for (const [name, checked] of Object.entries(CHECKED)) {
    if (name.includes("Express") && !runsExpress) continue;

    it(`refuses the types that ${name} skipped`, async () => {
      const { call } = await place(loggedApp().post("/", checked(), echo));
      expect((await call("POST /", as("application/json"))).status).to.equal(403);
      for (const type of OTHER_TYPES) expect((await call("POST /", as(type))).status, type).to.equal(415);
    });

    it(`lets no spelling of the type past a check behind ${name}`, async () => {
      const { call } = await place(loggedApp().post("/", checked(), echo));
      const passed = [];
      for (const type of ODD_TYPES)
        if ((await call("POST /", as(type))).text.includes('"admin":true')) passed.push(type);
      expect(passed).to.eql([]);
    });
  }

  it("puts a 413 first, and leaves text() free", async () => {
    const app = loggedApp({ bodyLimit: 100 })
      .use(fromKoa(bodyParser()))
      .post("/", echo)
      .post("/text", ({ req }) => req.text());
    const { call } = await place(app);
    expect((await call("POST /", as("text/plain", " ".repeat(101)))).status).to.equal(413);
    expect((await call("POST /text", as("text/plain"))).text).to.equal(body);
  });

  it("takes any type where there is no parser", async () => {
    const { call } = await place(loggedApp().post("/", echo));
    expect((await call("POST /", as("text/plain"))).text).to.equal(`{"got":${body}}`);
  });
});

describe("json() behind a host's parser", () => {
  const hosts = {
    "Express 5": (app) => quietExpress().use(express.json(), expressCheck, toExpress(app)),
    "Express 4": (app) => quietExpress(express4).use(express4.json(), expressCheck, toExpress(app)),
    Koa: (app) => quietKoa().use(bodyParser()).use(koaCheck).use(toKoa(app)),
  };
  for (const [name, host] of Object.entries(hosts)) {
    it(`refuses the types that ${name} skipped`, async () => {
      const port = await listen(host(loggedApp().post("/", echo)));
      for (const type of OTHER_TYPES) expect((await send(port, "POST /", as(type))).status, type).to.equal(415);
    });
  }
});

everywhere("fieldLimit", (place) => {
  const form = (content, headers = {}) => ({
    headers: { "content-type": "application/x-www-form-urlencoded", ...headers },
    body: content,
  });
  const count = async ({ req }) => `${[...(await req.form())].length}`;

  it("refuses a small gzipped body of very many fields", async () => {
    const { call } = await place(loggedApp().post("/", count));
    const bomb = form(gzipSync("a&".repeat(500_000)), { "content-encoding": "gzip" });
    expect((await call("POST /", bomb)).status).to.equal(413);
  });

  it("is that of the app that the route is in, with or without a parser", async () => {
    const inner = loggedApp({ fieldLimit: 2 }).post("/", count).post("/parsed", fromKoa(bodyParser()), count);
    const { call } = await place(loggedApp().use("/inner", inner).post("/", count));
    expect((await call("POST /", form("a=1&b=2&c=3"))).text).to.equal("3");
    for (const line of ["POST /inner", "POST /inner/parsed"]) {
      expect((await call(line, form("a=1&b=2"))).text).to.equal("2");
      expect((await call(line, form("a=1&b=2&c=3"))).status).to.equal(413);
    }
  });
});
