import { expect } from "chai";
import express4 from "express4";
import hpp from "hpp";
import rewrite from "koa-rewrite";
import { validate } from "ratpack-ts";
import { expressRequest, fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { z } from "zod";
import { expresses, koas, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { listen, send } from "../../../support/wire.mjs";

const show = ({ req }) => decodeURIComponent(`${req.query}`);
const peek = ({ req }) => void req.query;
const idle = { Express: fromExpress((_req, _res, next) => next()), Koa: fromKoa((_ctx, next) => next()) };
const clean = ({ role, ...rest }) => ({ ...rest, name: `${rest.name}`.replace(/[<>]/g, "") });
/** In Express 5, `req.query` is a getter. */
const expressCleaner = (req, _res, next) => Object.defineProperty(req, "query", { value: clean(req.query) }) && next();
const koaCleaner = (ctx, next) => Object.assign(ctx, { query: clean(ctx.query) }) && next();
const koaEditor = (ctx, next) => {
  ctx.query.name = clean(ctx.query).name;
  delete ctx.query.role;
  return next();
};
const DIRTY = "GET /?page=2&name=%3Cann%3E&role=admin";

everywhere("req.query", (place, { runsExpress }) => {
  const textOf = async (line, ...links) => (await (await place(loggedApp().get("/", ...links))).call(line)).text;

  const cleaners = {
    "Koa middleware that sets it": fromKoa(koaCleaner),
    "Koa middleware that edits it": fromKoa(koaEditor),
  };
  if (runsExpress) cleaners["Express middleware"] = fromExpress(expressCleaner);
  for (const [name, cleaner] of Object.entries(cleaners)) {
    it(`is as ${name} left it, for validate too`, async () => {
      expect(await textOf(DIRTY, peek, cleaner, show)).to.equal("page=2&name=ann");
      const query = z.object({ page: z.number(), name: z.string(), role: z.string().optional() });
      expect(await textOf(DIRTY, cleaner, validate({ query }), ({ state }) => state.query)).to.equal(
        '{"page":2,"name":"ann"}',
      );
    });
  }

  for (const [name, link] of Object.entries(idle)) {
    if (name === "Express" && !runsExpress) continue;

    it(`keeps the order and spelling of what ${name} middleware left alone`, async () => {
      const query = "tag[]=a&b=1&tag[]=c&size[w]=2&list[0][id]=3&blank=&b=2";
      expect(await textOf(`GET /?${query}`, link, show)).to.equal(query);
    });

    it(`follows a link's rewrite behind ${name} middleware`, async () => {
      const redo = ({ req }) => void Object.assign(req, { url: "/?page=3&new=1" });
      expect(await textOf("GET /?page=2&old=1", link, peek, redo, show)).to.equal("page=3&new=1");
    });

    it(`keeps what a link set on it across ${name} middleware`, async () => {
      const confine = ({ req }) => req.query.set("owner", "me");
      expect(await textOf("GET /?owner=other", confine, link, show)).to.equal("owner=me");
    });
  }

  it("follows koa-rewrite", async () => {
    const { call } = await place(
      loggedApp()
        .use(fromKoa(rewrite("/old/:id", "/new?id=:id")))
        .get("/new", show),
    );
    expect((await call("GET /old/7")).text).to.equal("id=7");
  });
});

describe("req.query behind a host's middleware", () => {
  const textIn = async (host, line) => (await send(await listen(host), line)).text;

  it("has a name past the thousandth only if the host's parser has it", async () => {
    const role = ({ req }) => [req.query.get("a"), req.query.get("role")];
    const line = `GET /?${"a=1&".repeat(1000)}role=admin`;
    for (const [, express] of expresses)
      expect(await textIn(quietExpress(express).use(toExpress(role)), line)).to.equal('["1",null]');
    expect(await textIn(loggedApp().use(idle.Express, role), line)).to.equal('["1",null]');
    for (const [name, Koa] of koas)
      expect(await textIn(quietKoa(Koa).use(toKoa(role)), line)).to.equal(
        name === "Koa 2" ? '["1",null]' : '["1","admin"]',
      );
  });

  it("has the one value that hpp left for a guard", async () => {
    const both = (ctx) => [expressRequest(ctx).query.user, ctx.req.query.getAll("user")];
    const dropVersion = ({ req }) => void Object.assign(req, { url: req.url.replace("/v1", "") });
    const app = loggedApp().use(dropVersion).get("/a", both);
    for (const target of ["/a?user=admin&user=ann", "/a?user=admin&user[]=ann", "/v1/a?user=admin&user=ann"]) {
      expect(await textIn(quietExpress(express4).use(hpp(), toExpress(app)), `GET ${target}`), target).to.equal(
        '["ann",["ann"]]',
      );
    }
  });

  for (const [name, express] of expresses) {
    it(`is as ${name} left it`, async () => {
      expect(await textIn(quietExpress(express).use(expressCleaner, toExpress(show)), DIRTY)).to.equal(
        "page=2&name=ann",
      );
    });

    it(`is whole if ${name} has no query parser`, async () => {
      expect(await textIn(quietExpress(express).set("query parser", false).use(toExpress(show)), "GET /?a=1")).to.equal(
        "a=1",
      );
    });
  }

  for (const [name, Koa] of koas) {
    it(`is as ${name} left it`, async () => {
      expect(await textIn(quietKoa(Koa).use(koaEditor).use(toKoa(show)), DIRTY)).to.equal("page=2&name=ann");
    });
  }
});
