import { expect } from "chai";
import { App, HttpError } from "ratpack-ts";
import { migration } from "ratpack-ts/migrate";
import { loggedApp } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";
import { PLACEMENTS } from "./placements.mjs";

const moved = () => loggedApp().get("/a", () => "new");

describe("migration()", () => {
  it("names the routes that have no stage, and the fix", () => {
    const app = moved().use(
      "/api",
      new App().post("/b", () => "new"),
    );
    expect(() => migration(app)).to.throw(/"GET \/a", "POST \/api\/b".*"\*"/);
    expect(() => migration(app, { stages: { "GET /a": "live" } })).to.throw('no stage: "POST /api/b".');
    expect(() => migration(app, { stages: { "GET /a": "live", "POST /api/b": 0 } })).not.to.throw();
  });

  for (const [options, message] of [
    [{ stage: {} }, 'no option "stage"'],
    [{ rollBack: false }, 'no option "rollBack"'],
    [{ limits: { perSec: 1 } }, 'limits has no option "perSec"'],
    [{ ignore: { header: [] } }, 'ignore has no option "header"'],
    [{ key: async () => "a" }, "key must not return a promise"],
    [{ side: async () => "legacy" }, "side must not return a promise"],
    [{ side: "ratpack" }, "side must be a function"],
    [{ reviewed: ["requireUser"] }, "reviewed lists entries"],
    [{ reviewed: { "GET /a": "requireUser" } }, "reviewed lists entries"],
  ]) {
    it(`refuses ${JSON.stringify(options)}: ${message}`, () => {
      expect(() => migration(moved(), { stages: { "*": "off" }, ...options })).to.throw(TypeError, message);
    });
  }
});

for (const [where, place] of PLACEMENTS) {
  describe(`a migration with no "*", ${where},`, () => {
    it("has a route that is added later off, and still runs its guards for unmoved routes", async () => {
      const app = moved().use("/admin", () => new HttpError(401));
      const move = migration(app, { stages: { "GET /a": "live" } });
      app.get("/late", () => "new");
      const port = await listen(place([move.link], ["GET /late", "GET /admin/logs"]));
      expect([(await send(port, "GET /late")).text, (await send(port, "GET /admin/logs")).status]).to.eql([
        "old GET /late",
        401,
      ]);
      move.setStage("GET /late", "live");
      expect((await send(port, "GET /late")).text).to.equal("new");
    });
  });
}
