import Router from "@koa/router";
import { expect } from "chai";
import { App } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { expresses, quietExpress, quietKoa } from "../../../support/frameworks.mjs";

const old = (_req, res) => res.send("old");
const onApiError = (_error, _req, res, _next) => res.sendStatus(422);
const onError = (_error, _req, res, _next) => res.sendStatus(500);
const hidePassword = (key, value) => (key === "password" ? undefined : value);

for (const [version, express] of expresses) {
  describe(`review() of a route that was in a router or sub-app of ${version}`, () => {
    function missing(inner, api) {
      const legacy = quietExpress(express);
      const moved = new App().use(
        "/api",
        api.post("/a", () => "new"),
      );
      const move = migration(moved, { legacy, stages: { "*": "live" } });
      legacy.use(toExpress(move.link)).use("/api", inner).use(onError);
      return move.review().flatMap((row) => row.missing);
    }

    it("names the router's error handler until it is bridged, and never the host's", () => {
      const router = express.Router().post("/a", old).use(onApiError);
      expect(missing(router, new App())).to.eql(["onApiError"]);
      expect(missing(router, new App().use(fromExpress(onApiError)))).to.eql([]);
    });

    it("names the sub-app's JSON replacer until the moved route has one", () => {
      const subApp = () => quietExpress(express).set("json replacer", hidePassword).post("/a", old);
      expect(missing(subApp(), new App())).to.eql(['setting("json replacer")']);
      expect(missing(subApp(), new App({ json: { replacer: hidePassword } }))).to.eql([]);
    });
  });
}

describe("review() of a Koa app", () => {
  it("does not name an earlier router's allowedMethods()", () => {
    const [first, second] = ["/a", "/b"].map((path) => new Router().get(path, () => {}));
    const legacy = quietKoa();
    const moved = new App().get("/b", () => "new");
    const move = migration(moved, { legacy, stages: { "*": "live" } });
    legacy.use(toKoa(move.link)).use(first.routes()).use(first.allowedMethods()).use(second.routes());
    expect(move.review()).to.eql([]);
  });
});

for (const [version, express] of expresses) {
  describe(`what review() is unsure of in ${version}`, () => {
    const needsRole = (role) => (req, res, next) => (req.get("x-role") === role ? next() : res.sendStatus(403));
    const needsField = (name) => (req, res, next) => (req.query[name] ? next() : res.sendStatus(422));
    function review(addRoutes, bridged = [], path = "/a", stages = {}) {
      const legacy = quietExpress(express);
      const move = migration(
        new App().post(path, fromExpress(bridged), () => "new"),
        { legacy, stages: { "*": "live", ...stages } },
      );
      addRoutes(legacy.use(toExpress(move.link)));
      return move.review()[0];
    }

    it("is a look-alike, which stands in for one old function only", () => {
      const row = review((app) => app.post("/a", needsField("a"), needsField("b"), old), [needsField("a")]);
      expect([row.missing.length, row.unsure.length]).to.eql([1, 1]);
      expect(row.unsure[0]).to.include("look-alike of function 1 of POST /a");
    });

    it("is no function that the old route also had", () => {
      const kept = needsField("a");
      const row = review((app) => app.post("/a", kept, needsField("b"), old), [kept]);
      expect(row).to.have.all.keys("route", "missing");
    });

    it("is middleware in another order", () => {
      const [guard, check] = [needsRole("admin"), needsField("a")];
      const addRoutes = (app) => app.use(guard).post("/a", check, old);
      expect(review(addRoutes, [guard, check])).to.equal(undefined);
      expect(review(addRoutes, [check, guard]).unsure.join()).to.include("now runs after it");
    });

    it("is middleware under a prefix that cannot be read, if a param could match that", () => {
      const addRoutes = (app) =>
        app
          .use(/^\/\d+/, needsRole("admin"))
          .post("/a", old)
          .post("/:id", old);
      expect(review(addRoutes, [], "/:id").unsure.join()).to.include("cannot be told");
      expect(review(addRoutes)).to.equal(undefined);
    });

    it("is a route that is not in sight, unless it is live and nothing unreadable may be it", () => {
      const hiding = (app) => app.use((req, res, next) => express.Router().post("/a", old)(req, res, next));
      expect(review(hiding, [], "/a", { "*": "off" }).unsure.join()).to.include("not in sight");
      expect(review(() => {})).to.equal(undefined);
      const unreadable = (app) => app.use(/^\/\d+/, express.Router().post("/a", old));
      expect(review(unreadable, [], "/:id/a").unsure.join()).to.include("POST /…/a");
      expect(review(unreadable, [], "/:id/a", { "POST /:id/a": "live" })).to.equal(undefined);
    });

    it("names each nameless function by its place and its source", () => {
      const { missing } = review((app) =>
        app.use("/a", needsRole("a"), needsRole("b")).post("/a", needsField("c"), old),
      );
      expect(missing.map((name) => name.split(": ")[0])).to.eql([
        'function 1 of use("/a")',
        'function 2 of use("/a")',
        "function 1 of POST /a",
      ]);
      expect(missing[0]).to.include("x-role");
    });
  });
}

describe("review() of a Koa router's guard that has become a use link", () => {
  const signedIn = (ctx) => ctx.throw(401);
  function review(otherPath) {
    const legacy = quietKoa();
    const move = migration(
      new App().use(
        "/account",
        fromKoa(signedIn),
        new App().get("/profile", () => "new"),
      ),
      { legacy, stages: { "*": "live" } },
    );
    const guarded = new Router({ prefix: "/account" }).use(signedIn).get("/profile", old).get("/orders", old);
    legacy.use(toKoa(move.link)).use(guarded.routes()).use(new Router().post(otherPath, old).routes());
    return move.review();
  }

  it("names the unmoved routes that did not meet it before, and no others", () => {
    expect(review("/account/login")[0].unsure).to.eql([
      "signedIn now also runs for POST /account/login, which did not meet it before.",
    ]);
    expect(review("/login")).to.eql([]);
  });
});
