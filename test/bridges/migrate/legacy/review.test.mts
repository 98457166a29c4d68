import Router from "@koa/router";
import { expect } from "chai";
import { App } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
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
      const move = migration(moved, { legacy });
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
    const move = migration(moved, { legacy });
    legacy.use(toKoa(move.link)).use(first.routes()).use(first.allowedMethods()).use(second.routes());
    expect(move.review()).to.eql([]);
  });
});
