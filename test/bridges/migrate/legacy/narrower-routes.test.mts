// Which old routes may be narrower than a moved one is worked out once. The old app by itself is the judge of that.
import Router from "@koa/router";
import { expect } from "chai";
import express5 from "express";
import { toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { expresses, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { eventually, loggedApp, seeded } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

const old = (_req, res) => res.send("old");
const moving = (path, legacy) =>
  migration(
    loggedApp().get(path, () => "new"),
    { legacy, stages: { "*": "live" } },
  ).link;

async function answers(host, paths) {
  const [port, texts] = [await listen(host), []];
  for (const path of paths) texts.push((await send(port, `GET ${path}`)).text);
  return texts;
}

for (const [version, express] of expresses) {
  describe(`a moved route with params, in ${version}`, () => {
    it("answers just the requests that its old self did, among generated routes", async () => {
      const { pick } = seeded(7);
      const paths = ["a", "B", "c.d"].flatMap((first) => ["a", "b", "c.d"].map((second) => `/${first}/${second}`));
      const seen = new Set();
      for (let round = 0; round < 20; round++) {
        const moved = pick(["/:x/:y", "/a/:y", "/:x/b"]);
        const others = [1, 2, 3].map(() => pick(["/a/a", "/b/b", "/A/b/", "/a/c.d", "/c.d/b", "/a", "/a/b/c"]));
        const withRoutes = (app) =>
          others.reduce((all, path) => all.get(path, old), app).get(moved, (_req, res) => res.send("self"));
        const legacy = quietExpress(express);
        withRoutes(legacy.use(toExpress(moving(moved, legacy))));
        const before = await answers(withRoutes(quietExpress(express)), paths);
        const expected = before.map((text) => (text === "self" ? "new" : text));
        expect(await answers(legacy, paths), `${moved} after ${others}`).to.eql(expected);
        for (const text of expected) seen.add(text);
      }
      expect(seen).to.include("old").and.include("new");
    });

    it("leaves a literal to the old route under more prefixes than are remembered", async () => {
      const legacy = quietExpress(express);
      const users = express.Router().use(toExpress(moving("/:id", legacy)));
      legacy.use("/:tenant", users.get("/me", old).get("/:id", old));
      const tenants = Array.from({ length: 1001 }, (_, n) => `/t${n}/7`);
      const texts = await answers(legacy, [...tenants, "/t0/me", "/last/me", `/${"t".repeat(300)}/me`, "/last/7"]);
      expect(texts.slice(-5)).to.eql(["new", "old", "old", "old", "new"]);
    });
  });
}

describe("a moved route with params", () => {
  it("does not count a literal's request as its own, when that shows a prefix which Express 5.0 does not keep", async () => {
    const legacy = quietExpress();
    const move = migration(
      loggedApp().get("/users/:id", () => "new"),
      { legacy, stages: { "*": "off" } },
    );
    legacy.use(toExpress(move.link)).use("/users", express5.Router().get("/me", old).get("/:id", old));
    Reflect.deleteProperty(legacy.router.stack.at(-1), "rawPath");
    await answers(legacy, ["/users/me"]);
    await eventually(() => move.report().some((row) => row.legacy === 1));
    expect(move.report().find((row) => row.legacy === 1).route).to.equal("GET /users/me");
  });

  it("learns from a request the prefix of middleware, which Express 5.0 does not keep", async () => {
    const legacy = quietExpress();
    const move = migration(
      loggedApp().get("/:section/:id", () => "new"),
      { legacy, stages: { "*": "live" } },
    );
    legacy.use(toExpress(move.link)).use("/admin", function requireUser(_req, _res, next) {
      next();
    });
    Reflect.deleteProperty(legacy.router.stack.at(-1), "rawPath");
    await answers(legacy.get("/:section/:id", old), ["/admin/1"]);
    expect(move.review()).to.eql([{ route: "GET /:section/:id", missing: ["requireUser"] }]);
  });

  it("leaves a path to a Koa route that matches its start", async () => {
    const [legacy, router] = [quietKoa(), new Router()];
    router.register("/users/me", ["GET"], (ctx) => Object.assign(ctx, { body: "old" }), { end: false });
    legacy.use(toKoa(moving("/users/:id/:tab", legacy))).use(router.routes());
    expect(await answers(legacy, ["/users/me/posts", "/users/7/posts"])).to.eql(["old", "new"]);
  });
});
