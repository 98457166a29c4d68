import { expect } from "chai";
import { App, HttpError, skipRoute } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { waiters } from "../../support/frameworks.mjs";
import { eventually, loggedApp } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";
import { PLACEMENTS } from "./placements.mjs";

const nothing = () => {};
const deny = ({ req }) => (req.header("x-admin") ? undefined : new HttpError(403));

for (const [where, place] of PLACEMENTS) {
  /** `answers` gives the text of each 2xx, and the status of any other. */
  async function moving(app, old, stages = {}) {
    const move = migration(app, { stages: { "*": "live", ...stages } });
    const outer = loggedApp();
    const port = await listen(place([move.link], old, outer));
    const answers = async (lines, headers = {}) => {
      const all = [];
      for (const line of lines) all.push(await send(port, line, { headers }));
      return all.map(({ status, text }) => (status < 300 ? text : status));
    };
    return { move, answers, logged: () => [...app.errors, ...outer.errors].map(({ message }) => message) };
  }

  describe(`a live route that gives no response, ${where},`, () => {
    const WRITES = ["POST /a", "PUT /a", "PATCH /a", "DELETE /a"];

    for (const [what, linksOf] of [
      ["by itself", () => [nothing]],
      ["in a promise", () => [async () => {}]],
      ["in Express middleware", () => [fromExpress((_req, _res, next) => next())]],
      ...waiters.map(([name, waiter]) => [`behind ${name}`, () => [waiter(), nothing]]),
    ]) {
      it(`fails a write ${what}, and leaves a read to the old route`, async () => {
        const app = loggedApp().on(["GET", "POST", "PUT", "PATCH", "DELETE"], "/a", ...linksOf());
        const { answers, move } = await moving(app, [...WRITES, "GET /a"]);
        expect(await answers([...WRITES, "GET /a"])).to.eql([500, 500, 500, 500, "old GET /a"]);
        expect(move.report().find(({ route }) => route === "POST /a")).to.deep.include({
          ratpack: 1,
          legacy: 0,
          failed: { ratpack: 1, legacy: 0 },
        });
      });
    }

    if (where.startsWith("in front")) {
      it("is logged with its name and the fix", async () => {
        const { answers, logged } = await moving(loggedApp().post("/a", nothing), WRITES);
        await answers(["POST /a"]);
        expect(logged().join()).to.match(/POST \/a gave no response.*skipRoute\(\)/);
      });
    }

    it("fails a write in a nested app, and before a route that is off", async () => {
      const app = loggedApp()
        .use("/api", new App().post("/a", nothing))
        .post("/a", nothing)
        .all("/a", () => "off");
      const { answers } = await moving(app, ["POST /api/a", "POST /a"], { "ALL /a": "off" });
      expect(await answers(["POST /api/a", "POST /a"])).to.eql([500, 500]);
    });

    it("lets a write go on that it skips or guards, or that a later route answers", async () => {
      const app = loggedApp()
        .all("/*", nothing)
        .post("/a", () => skipRoute())
        .put(
          "/a",
          fromExpress((_req, _res, next) => next("route")),
        )
        .patch("/a", nothing)
        .patch("/a", () => "new");
      const { answers } = await moving(app, WRITES);
      expect(await answers(WRITES)).to.eql(["old POST /a", "old PUT /a", "new", "old DELETE /a"]);
    });

    it("is not one whose Koa middleware sets a body and calls next", async () => {
      const saves = fromKoa((ctx, next) => next(Object.assign(ctx, { body: "new" })));
      expect(await (await moving(loggedApp().post("/a", saves), [])).answers(["POST /a"])).to.eql(["new"]);
    });
  });

  describe(`the moved routes after one with a param, ${where},`, () => {
    const OLD = ["GET /users/me", "GET /users/unmoved", "GET /users/:id"];
    const LINES = ["GET /users/7", "GET /users/me", "GET /users/unmoved"];
    const numeric = ({ params }) => (/^\d+$/.test(params.id) ? "by id" : skipRoute());

    for (const [name, first] of [["no link", () => nothing], ...waiters]) {
      for (const [how, old] of Object.entries({ "is left to the old code": OLD, skips: ["GET /users/:id"] })) {
        it(`answer if it ${how}, behind ${name}`, async () => {
          const app = loggedApp()
            .use(first())
            .get("/users/:id", numeric)
            .get("/users/me", () => "me");
          const { answers, move } = await moving(app, old);
          expect(await answers(LINES)).to.eql(["by id", "me", `old ${old.at(-2) ?? old[0]}`]);
          expect(
            move
              .report()
              .slice(0, 2)
              .map(({ ratpack }) => ratpack),
          ).to.eql([1, 1]);
        });
      }
    }

    it("keep their own stages", async () => {
      const app = loggedApp()
        .get("/users/:id", numeric)
        .get("/users/me", () => "me");
      const { answers, move } = await moving(app, OLD, { "GET /users/me": "shadow" });
      expect(await answers(["GET /users/me"])).to.eql(["old GET /users/me"]);
      await eventually(() => move.report()[1].differences === 1);
    });

    it("leave a narrower old route its requests, with no legacy option", async () => {
      const { answers, move } = await moving(
        loggedApp().get("/users/:id", () => "by id"),
        OLD,
      );
      expect(await answers(LINES)).to.eql(["by id", "old GET /users/me", "old GET /users/unmoved"]);
      expect(move.review()).to.eql([]);
    });
  });

  describe(`a moved guard, ${where},`, () => {
    const OLD = ["GET /admin/users", "GET /admin/logs", "POST /admin/logs"];

    it("with a wildcard for every method runs before moved and narrower old routes", async () => {
      const { answers } = await moving(
        loggedApp()
          .all("/admin/*", deny)
          .get("/admin/users", () => "new"),
        OLD,
      );
      expect(await answers([...OLD, "GET /%61dmin/logs"])).to.eql([403, 403, 403, 400]);
      expect(await answers(OLD, { "x-admin": "1" })).to.eql(["new", "old GET /admin/logs", "old POST /admin/logs"]);
    });

    for (const [method, path] of [
      ["get", "/admin/*"],
      ["all", "/admin/:page"],
    ]) {
      it(`that is ${method}("${path}") runs before a moved route whose old self is still there`, async () => {
        const { answers } = await moving(
          loggedApp()
            [method](path, deny)
            .get("/admin/users", () => "secret"),
          OLD,
        );
        expect(await answers(["GET /admin/users"])).to.eql([403]);
      });
    }
  });
}
