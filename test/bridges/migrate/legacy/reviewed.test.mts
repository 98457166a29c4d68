// What leaves a review: a param callback that is bridged, and an entry that a person has checked.
import Router from "@koa/router";
import { expect } from "chai";
import Router7 from "koa-router7";
import { App } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { migration, statusPage } from "ratpack-ts/migrate";
import { expresses, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { listen, send } from "../../../support/wire.mjs";

const named = (name) => Object.defineProperty(() => {}, "name", { value: name });
const [load, owns, requireUser, old] = ["load", "owns", "requireUser", "old"].map(named);

const frameworks = [
  ...expresses.map(([name, express]) => [name, express.Router, () => quietExpress(express), fromExpress, toExpress]),
  ["@koa/router", Router, quietKoa, fromKoa, toKoa],
  ["koa-router 7", Router7, quietKoa, fromKoa, toKoa],
];

for (const [name, OldRouter, makeApp, from, to] of frameworks) {
  function moving(app, addRoutes, reviewed = undefined) {
    const [legacy, router] = [makeApp(), new OldRouter()];
    const move = migration(app, { legacy, reviewed, stages: { "*": "off" } });
    addRoutes(router);
    legacy
      .use(to(new App().get("/status", statusPage(move))))
      .use(to(move.link))
      .use(router.routes?.() ?? router);
    return { move, page: async () => (await send(await listen(legacy), "GET /status")).text };
  }
  const user = (...links) => new App().get("/users/:id", ...links, () => "new");
  const param = (callback, name = "id") => from(callback, { param: name });

  describe(`review() of the param callbacks of ${name}`, () => {
    const review = (callbacks, ...links) =>
      moving(user(...links), (router) =>
        callbacks.reduce((all, one) => all.param("id", one), router.get("/users/:id", requireUser, old)),
      ).move.review();
    const lost = [{ route: "GET /users/:id", missing: ['param("id")'] }];

    it("counts one as kept if it is bridged for its own name", () => {
      expect(review([load], param(load), from(requireUser))).to.eql([]);
      expect(review([load], param(load, "other"), from(requireUser))).to.eql(lost);
    });

    it("names the second of two until that is bridged too", () => {
      expect(review([load, owns], param(load), from(requireUser))).to.eql(lost);
      expect(review([load, owns], param(load), param(owns), from(requireUser))).to.eql([]);
    });

    it("is unsure of one that now runs after the route's middleware", () => {
      expect(review([load], from(requireUser), param(load))[0].unsure).to.eql([
        'param("id") ran before requireUser, and now runs after it.',
      ]);
    });

    // Version 7 keeps the function out of sight.
    if (OldRouter !== Router7)
      it("does not take another function for it", () =>
        expect(review([load], param(owns), from(requireUser))).to.eql(lost));
  });

  describe(`reviewed, with ${name},`, () => {
    const guarded = (router) => router.get("/users/:id", requireUser, owns, old);

    it("takes its entries out of the review and the status page, and no others", async () => {
      const { move, page } = moving(user(), guarded, { "GET /users/:id": ["requireUser"] });
      expect(move.review()).to.eql([{ route: "GET /users/:id", missing: ["owns"] }]);
      expect(await page())
        .to.include("The old route ran owns,")
        .and.not.include("requireUser");
    });

    it("covers a look-alike by its name", async () => {
      const { move, page } = moving(user(from(named("requireUser"))), guarded, {
        "GET /users/:id": ["requireUser", "owns"],
      });
      expect(move.review()).to.eql([]);
      expect(await page()).to.include("No route needs attention");
    });

    it("reports an entry or a route that matches nothing, also on the status page", async () => {
      const { move, page } = moving(user(from([requireUser, owns])), guarded, {
        "GET /users/:id": ["require"],
        "GET /gone": ["load"],
      });
      expect(move.review()).to.eql([
        { route: "GET /users/:id", missing: [], unsure: ['reviewed lists "require", which matches nothing.'] },
        { route: "GET /gone", missing: [], unsure: ['reviewed lists "load", which matches nothing.'] },
      ]);
      expect(await page()).to.include("require&quot;, which matches nothing");
    });

    it("shows on the status page an entry for a route that the app lacks", async () => {
      const { page } = moving(user(from([requireUser, owns])), guarded, { "GET /gone": ["load"] });
      expect(await page()).to.include("which matches nothing");
    });
  });

  describe(`the status page, with ${name},`, () => {
    it("puts what is missing before what is unsure, among routes and within one", async () => {
      const alike = () => from(named("requireUser"));
      const app = new App().get("/unsure", alike(), () => "new").get("/both", alike(), () => "new");
      const { page } = moving(app, (router) =>
        router.get("/unsure", requireUser, old).get("/both", requireUser, owns, old),
      );
      expect((await page()).match(/GET \/\w+|ran owns|look-alike/g)).to.eql([
        "GET /both",
        "ran owns",
        "look-alike",
        "GET /unsure",
        "look-alike",
      ]);
    });
  });
}
