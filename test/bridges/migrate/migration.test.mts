import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import Router from "@koa/router";
import { expect } from "chai";
import compression from "compression";
import { Router as Router5 } from "express";
import koaCompress from "koa-compress";
import { App, HttpError, reply } from "ratpack-ts";
import { expressRequest, fromExpress, toExpress } from "ratpack-ts/express";
import { koaContext, toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { quietExpress, quietKoa } from "../../support/frameworks.mjs";
import { eventually, fail, loggedApp, signal } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";

const ROUTE = "GET /users/:id";
const OLD = { id: "1", by: "old", tags: [{ at: 1 }], text: "x".repeat(5000) };

const SEEN = { headers: { "x-seen": "host" } };

const oldExpress = () =>
  quietExpress()
    .use(compression())
    .get("/users/:id", (_req, res) => res.set("x-seen", res.locals.seen.join()).json(OLD))
    .get("/reports/:year", (_req, res) => res.json({}));
const signIn = (req, res, next) =>
  next(void (Object.assign(req, { user: "erik" }) && Object.assign(res.locals, { seen: ["host"] })));

const hosts = {
  "an Express host": [
    (link) => quietExpress().use(signIn, toExpress(link), oldExpress()),
    (ctx) => expressRequest(ctx).user,
  ],
  "ratpack, in front of an Express app": [
    (link) => new App().use(fromExpress(signIn), link, fromExpress(oldExpress())),
    (ctx) => expressRequest(ctx).user,
  ],
  "a Koa host": [
    (link) => {
      const router = new Router()
        .get("/users/:id", (ctx) => Object.assign(ctx, { body: OLD }).set("x-seen", ctx.state.seen.join()))
        .get("/reports/:year", (ctx) => Object.assign(ctx, { body: {} }));
      const first = (ctx, next) =>
        next(Object.assign(ctx, { user: "erik" }), Object.assign(ctx.state, { seen: ["host"] }));
      return quietKoa().use(koaCompress()).use(first).use(toKoa(link)).use(router.routes());
    },
    (ctx) => koaContext(ctx).user,
  ],
};

for (const [name, [host, userOf]] of Object.entries(hosts)) {
  describe(`a migration in ${name}`, () => {
    async function staged(stage, handler, options = {}, app = loggedApp()) {
      const heard = [];
      const move = migration(app.get("/users/:id", handler), {
        stages: { "*": "live", [ROUTE]: stage },
        onDifference: (one) => heard.push(one),
        ...options,
      });
      const port = await listen(host(move.link));
      const row = (route = ROUTE) => move.report().find((one) => one.route === route);
      const who = async (headers = {}) => JSON.parse((await send(port, "GET /users/1", { headers })).text).by;
      const compare = async (request = {}) => {
        const answer = await send(port, "GET /users/1", request);
        await eventually(() => row().compared === 1);
        return { answer, mismatches: heard[0]?.mismatches ?? [], message: heard[0]?.message };
      };
      return { move, port, row, who, compare };
    }
    const shadow = async (handler, options = {}, request = {}) =>
      (await staged("shadow", handler, options)).compare(request);
    const moved = () => ({ by: "new" });

    it("changes sides while it runs, and counts each", async () => {
      const { move, who, row } = await staged("live", moved);
      const sides = [await who()];
      for (const stage of ["off", 1, 0]) sides.push(move.setStage(ROUTE, stage) ?? (await who()));
      expect(sides).to.eql(["new", "old", "new", "old"]);
      await eventually(() => row().legacy === 2);
      const none = { ratpack: 0, legacy: 0 };
      expect(row()).to.eql({
        route: ROUTE,
        stage: 0,
        ratpack: 2,
        legacy: 2,
        compared: 0,
        differences: 0,
        skipped: {},
        failed: none,
        refused: none,
      });
    });

    it("keeps a key on its side, and moves no one back as the share grows", async () => {
      const { move, who } = await staged(0.3, moved, { key: ({ req }) => req.header("x-user") });
      const movers = async () =>
        (await Promise.all(Array.from({ length: 60 }, (_, n) => who({ "x-user": n })))).flatMap((by, n) =>
          by === "new" ? [n] : [],
        );
      const first = await movers();
      expect(first.length).to.be.within(10, 26);
      expect(await movers()).to.eql(first);
      move.setStage(ROUTE, 0.7);
      expect(await movers())
        .to.include.members(first)
        .and.to.have.length.within(34, 50);
    });

    it("does not let a rewrite reach a route that is off", async () => {
      const app = new App().use("/old", () => {}).use(({ req }) => void Object.assign(req, { url: "/users/1" }));
      const { port } = await staged("off", moved, {}, app);
      expect(JSON.parse((await send(port, "GET /alias")).text).by).to.equal("old");
    });

    it("stages a route that stands behind a live one, if the request comes to it", async () => {
      const app = new App().all("/users/*", () => {}).get("/users/me", () => ({ by: "me" }));
      const { move, port, who, row, compare } = await staged("shadow", moved, {}, app);
      expect((await send(port, "GET /users/me")).text).to.equal('{"by":"me"}');
      expect((await compare()).message).to.include('$.by was "old", is "new"');
      move.setStage(ROUTE, 1);
      expect(await who()).to.equal("new");
      await eventually(() => row().ratpack === 1);
      expect(row()).to.include({ legacy: 1, compared: 1 });
    });

    it("finds no difference in key order, compression or the host's own headers", async () => {
      const { mismatches, answer } = await shadow(
        () => reply(Object.fromEntries(Object.entries(OLD).reverse()), SEEN),
        {},
        { headers: { "accept-encoding": "gzip" } },
      );
      expect([answer.headers["content-encoding"], mismatches]).to.eql(["gzip", []]);
    });

    it("names the status, header and JSON path that differ, also under compression", async () => {
      const handler = () =>
        reply({ ...OLD, tags: [{ at: 2 }], extra: null }, { status: 201, headers: { "x-new": "1", ...SEEN.headers } });
      const { mismatches, message } = await shadow(handler, {}, { headers: { "accept-encoding": "gzip" } });
      expect(mismatches.map(({ at }) => at)).to.eql(["status", "header x-new", "$.tags[0].at", "$.extra"]);
      expect(message).to.include(`${ROUTE}: status was 200, is 201;`).and.include("$.tags[0].at was 1, is 2");
    });

    it("ignores the headers and fields that it is told to, and no others", async () => {
      const handler = () =>
        reply(
          { ...OLD, id: "2", by: "new", tags: [{ at: 2, id: 1, by: 1 }] },
          { headers: { "x-new": "1", ...SEEN.headers } },
        );
      const { mismatches } = await shadow(handler, {
        ignore: { headers: ["X-New"], fields: ["by", "$.tags[*].at", "$.id"] },
      });
      expect(mismatches.map(({ at }) => at)).to.eql(["$.tags[0].id"]);
    });

    it("gives a shadow a copy of what the host's middleware left, and keeps all it does from the client", async () => {
      const app = new App().use(
        ({ state, resHeaders }) => void (state.seen.push("shadow") && resHeaders.set("x-seen", "changed")),
      );
      const { answer, mismatches } = await (
        await staged("shadow", (ctx) => ({ ...OLD, by: `${userOf(ctx)} ${ctx.state.seen}` }), {}, app)
      ).compare();
      expect([answer.headers["x-seen"], mismatches.at(-1).ratpack]).to.eql(["host", "erik host,shadow"]);
    });

    for (const [fault, handler, at] of [
      ["throws", () => fail(), "error"],
      ["hangs", () => signal(), "error"],
      ["gives nothing", () => {}, "error"],
      ["refuses", () => new HttpError(403), "status"],
    ]) {
      it(`counts a shadow that ${fault} as a difference`, async () => {
        const { answer, mismatches } = await shadow(handler, { limits: { timeout: 20 } });
        expect([answer.status, mismatches.map((one) => one.at)]).to.eql([200, [at]]);
      });
    }

    it("bounds the shadows under way, and the bodies that it compares", async () => {
      const [release, started] = [signal(), []];
      const { who, row } = await staged("shadow", () => started.push(1) && release, {
        limits: { shadows: 2, bodyBytes: 100 },
      });
      for (let n = 0; n < 5; n++) await who();
      release.fire(reply({ other: true }, SEEN));
      await eventually(() => row().compared === 2 && row().legacy === 5);
      expect([started.length, row().differences]).to.eql([2, 2]);
    });

    it("lists the old routes that traffic reaches, and prints as a table", async () => {
      const { move, port, row } = await staged(0.25, moved);
      for (const path of ["/reports/1", "/reports/2", "/nothing"]) await send(port, `GET ${path}`);
      await eventually(() => row("GET (no route)"));
      expect(`${move.report()}`.split("\n")).to.eql([
        "route               stage    ratpack  legacy  compared  differences",
        "GET /users/:id      25%            0       0         0            0",
        "GET /reports/:year  unmoved        0       2         0            0",
        "GET (no route)      unmoved        0       1         0            0",
      ]);
      expect(inspect(move.report())).to.equal(`${move.report()}`);
    });
  });
}

describe("a migration", () => {
  const app = () =>
    loggedApp().use(
      "/api",
      new App().on(["GET", "POST"], "/orders", () => "new"),
    );

  it("names a nested route by its whole path, and each method apart", async () => {
    const move = migration(app(), { stages: { "*": "live", "POST /api/orders": "off" } });
    const port = await listen(new App().use(move.link, ({ res }) => res ?? "old"));
    expect([(await send(port, "GET /api/orders")).text, (await send(port, "POST /api/orders")).text]).to.eql([
      "new",
      "old",
    ]);
  });

  for (const [route, stage, message] of [
    ["GET /orders", "off", /"GET \/orders" names no route.*"GET \/api\/orders"/],
    ["POST /api/orders", "shadow", /"POST \/api\/orders" cannot be shadowed/],
    ["GET /api/orders", 10, /a share of 0 to 1, not 10/],
  ]) {
    it(`refuses ${stage} for ${route}`, () =>
      expect(() => migration(app(), { stages: { [route]: stage } })).to.throw(message));
  }

  it("logs a key or an onDifference that throws, and the old code answers", async () => {
    const stages = { "GET /api/orders": "shadow", "POST /api/orders": 1 };
    const outer = loggedApp().use(
      migration(app(), { stages, key: () => fail("key"), onDifference: () => fail("listener") }).link,
      () => "old",
    );
    const port = await listen(outer);
    expect([(await send(port, "POST /api/orders")).text, (await send(port, "GET /api/orders")).text]).to.eql([
      "old",
      "old",
    ]);
    await eventually(() => outer.errors.length === 2);
  });

  it("makes one default Express app for all its shadows", async () => {
    const apps = new Set();
    const note = fromExpress((req, _res, next) => apps.add(req.app) && next());
    const move = migration(
      new App().get("/", note, () => "same"),
      { stages: { "GET /": "shadow" } },
    );
    const port = await listen(new App().use(move.link, () => "same"));
    for (let n = 0; n < 3; n++) await send(port, "GET /");
    await eventually(() => move.report()[0].compared === 3);
    expect(apps.size).to.equal(1);
  });

  it("keeps no more than a thousand rows of old routes", async () => {
    const move = migration(app(), { stages: { "*": "live" } });
    // A router that is in no app can be named only by what the request shows of its prefix.
    const hidden = Router5().use(
      "/:tenant",
      Router5().get("/a", (_req, res) => res.end()),
    );
    const outer = new App().use(move.link, fromExpress(hidden));
    for (let n = 0; n < 1005; n++) await outer.fetch(new Request(`http://app.test/${n}/a`));
    await sleep(10);
    expect(move.report())
      .to.have.length(1003)
      .and.to.deep.include({
        route: "(other)",
        stage: "unmoved",
        ratpack: 0,
        legacy: 5,
        compared: 0,
        differences: 0,
        skipped: {},
        failed: { ratpack: 0, legacy: 0 },
        refused: { ratpack: 0, legacy: 0 },
      });
  });
});
