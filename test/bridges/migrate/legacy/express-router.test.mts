import { expect } from "chai";
import { App } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { expresses, quietExpress } from "../../../support/frameworks.mjs";
import { eventually, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

const old = (_req, res) => res.send("old");
const named = (name) => Object.defineProperty((_req, _res, next) => next(), "name", { value: name });
const appOf = (...paths) => paths.reduce((app, path) => app.get(path, () => "new"), loggedApp());
const unmoved = (move) => move.report().flatMap(({ route, stage }) => (stage === "unmoved" ? [route] : []));

for (const [version, express] of expresses) {
  const router = (options = {}) => express.Router(options);

  for (const isMounted of [true, false]) {
    describe(`the legacy option with ${version}, ${isMounted ? "mounted" : "inside out"}`, () => {
      async function moving(app, addRoutes, options = {}) {
        const legacy = quietExpress(express);
        const move = migration(app, { legacy, stages: { "*": "live" }, ...options });
        if (isMounted) legacy.use(toExpress(move.link));
        addRoutes(legacy);
        const port = await listen(isMounted ? legacy : loggedApp().use(move.link, fromExpress(legacy)));
        const who = async (...paths) => {
          const texts = [];
          for (const path of paths) texts.push((await send(port, path.includes(" ") ? path : `GET ${path}`)).text);
          return texts.join();
        };
        return { move, who, port };
      }
      const articles = () => router().get("/feed", old).get("/:slug", old).get("/late", old);

      for (const [shape, addRoutes] of Object.entries({
        "nested routers": (app) => app.use("/api", router().use("/articles", articles())),
        "a sub-app": (app) => app.use("/api", quietExpress(express).use("/articles", articles())),
        "a prefix with a param": (app) => app.use("/:version/articles", articles()),
        "an array of prefixes": (app) => app.use(["/posts", "/api/articles"], articles()),
        "a RegExp as the prefix": (app) => app.use(/^\/(?:api|v1)\/articles/, articles()),
        "an array of paths": (app) => app.get(["/rss", "/api/articles/feed"], old).get("/api/articles/:slug", old),
        "a RegExp as the path": (app) => app.get(/^\/api\/articles\/feed\/?$/i, old).get("/api/articles/:slug", old),
        "a router for the literal": (app) =>
          app.use("/api/articles/feed", router().get("/", old)).get("/api/articles/:slug", old),
        "route()": (app) => app.route("/api/articles/feed").all(named("check")).get(old),
      })) {
        it(`leaves a literal to the old route, in ${shape}`, async () => {
          const { who } = await moving(appOf("/api/articles/:slug"), addRoutes);
          const paths = ["feed", "FEED/", "feed?a=1", "one", "late", "articles"].map((end) => `/api/articles/${end}`);
          expect(await who(...paths)).to.equal("old,old,old,new,new,new");
        });
      }

      for (const [what, path, addRoutes] of [
        ["behind a route that passes it on", "/feed", (app) => app.all("/:slug", named("audit")).get("/feed", old)],
        ["that shares a segment with a param", "/export.csv", (app) => app.get("/export.:format", old)],
        ["after a sub-app with nothing in it", "/feed", (app) => app.use(quietExpress(express)).get("/feed", old)],
      ]) {
        it(`leaves a literal ${what} to the old route`, async () => {
          const { who } = await moving(appOf("/:slug"), (app) => addRoutes(app).get("/:slug", old));
          expect(await who(path, "/one")).to.equal("old,new");
        });
      }

      it("leaves a literal to an old route that is added after the first request", async () => {
        const late = router();
        const { who } = await moving(appOf("/:slug"), (app) => app.use(late));
        const before = await who("/feed");
        late.get("/feed", old);
        expect([before, await who("/feed")]).to.eql(["new", "old"]);
      });

      it("does not leave a request to a guard with a wildcard, once the old route is deleted", async () => {
        const rest = version === "Express 4" ? "*" : "*rest";
        const { who } = await moving(appOf("/api/:v/users"), (app) => app.all(`/api/v1/${rest}`, named("audit")));
        expect(await who("/api/v1/users")).to.equal("new");
      });

      it("leaves a HEAD to an old route for that method", async () => {
        const { port } = await moving(appOf("/a"), (app) =>
          app.head("/a", (_req, res) => res.sendStatus(401)).get("/a", old),
        );
        expect([(await send(port, "HEAD /a")).status, (await send(port, "GET /a")).text]).to.eql([401, "new"]);
      });

      it("takes an old route that is a RegExp with a group for the moved one's old self", async () => {
        const { who } = await moving(appOf("/posts/:id"), (app) => app.get(/^\/posts\/(\d+)$/, old));
        expect(await who("/posts/7")).to.equal("new");
      });

      it("does not leave a request to a literal of another method", async () => {
        const { who } = await moving(appOf("/:slug"), (app) => app.post("/feed", old).get("/:slug", old));
        expect(await who("/feed", "POST /feed")).to.equal("new,old");
      });

      it("leaves a literal with a dot or a dash to the old route", async () => {
        const { who } = await moving(appOf("/files/:name.json", "/:slug"), (app) =>
          app.get("/files/index.json", old).get("/files/:name.json", old).get("/robots.txt", old).get("/:slug", old),
        );
        expect(await who("/files/index.json", "/files/a.json", "/robots.txt")).to.equal("old,new,old");
      });

      it("gives a literal to its own moved route, wherever that stands", async () => {
        const app = loggedApp()
          .get("/:slug", () => "slug")
          .get("/feed", () => "feed");
        expect(await (await moving(app, (legacy) => legacy.use(articles()))).who("/feed")).to.be.oneOf(["feed", "old"]);
      });

      it("does not shadow a request that is left to a literal", async () => {
        const { who, move } = await moving(appOf("/:slug"), (app) => app.use(articles()), {
          stages: { "*": "shadow" },
        });
        await who("/feed", "/one");
        await eventually(() => move.report()[0].compared > 0);
        expect(
          move
            .report()
            .slice(0, 2)
            .map(({ route, legacy, compared }) => [route, legacy, compared]),
        ).to.eql([
          ["GET /:slug", 1, 1],
          ["GET /feed", 1, 0],
        ]);
      });

      it("lists idle routes by their whole patterns, and keeps those names under traffic", async () => {
        const { move, who } = await moving(appOf("/users/:id"), (app) => {
          const shared = router().get("/ping", old);
          app.get("/users/:userId", old).delete("/users/:userId", old);
          app.use("/teams/:team", router().use("/members", router().get("/", old).post("/:id", old)));
          app.use("/admin", quietExpress(express).get("/stats", old));
          app.use("/v1", shared).use("/v2", shared);
          app.get("/fails/:id", (_req, _res, next) => next(Object.assign(new Error("no"), { status: 400 })));
        });
        const names = [
          "DELETE /users/:userId",
          "GET /teams/:team/members",
          "POST /teams/:team/members/:id",
          "GET /admin/stats",
          "GET /v1/ping",
          "GET /v2/ping",
          "GET /fails/:id",
        ];
        expect(unmoved(move)).to.have.members(names);
        await who(
          "DELETE /users/1",
          "/teams/a/members",
          "POST /teams/b/members/1",
          "/ADMIN/stats",
          "/v1/ping",
          "/v2/ping",
          "/fails/1",
        );
        await eventually(() => move.report().filter(({ legacy }) => legacy === 1).length === names.length);
        expect(unmoved(move)).to.have.members(names);
      });

      it("has one row for an old route, whether GET or HEAD reached it", async () => {
        const { move, who } = await moving(appOf(), (app) => app.get("/a", old));
        await who("HEAD /a", "/a");
        await eventually(() => move.report().reduce((sum, { legacy }) => sum + legacy, 0) === 2);
        expect(unmoved(move)).to.eql(["GET /a"]);
      });

      it("shows a prefix that is not kept as …, and never a client's text", async () => {
        const { move, who } = await moving(appOf(), (app) => app.use(/^\/v\d+/, router().get("/a", old)));
        expect(unmoved(move)).to.eql(["GET /…/a"]);
        await who("/v1/a", "/v2/a");
        await eventually(() => move.report()[0].legacy === 2);
        expect(unmoved(move)).to.eql(["GET /…/a"]);
      });

      it("reviews what the old route met, in order, and nothing that it did not", async () => {
        const { move } = await moving(appOf("/api/users/:id", "/open", "/brand-new"), (app) => {
          const users = router().use(named("requireUser")).param("id", named("load"));
          users.post("/:id", named("ofPost"), old).get("/:id", named("canRead"), old).use(named("behind"));
          app
            .get("/open", old)
            .use("/admin", named("elsewhere"))
            .use("/api", named("limit"), (_error, _req, _res, next) => next());
          app.all("/api/:kind/:key", named("audit")).use("/api/users", users);
        });
        expect(move.review()).to.eql([
          { route: "GET /api/users/:id", missing: ["limit", "audit", "requireUser", 'param("id")', "canRead"] },
        ]);
      });

      it("counts middleware as bridged only where the moved route meets it", async () => {
        const [requireUser, canRead] = [named("requireUser"), named("canRead")];
        const app = loggedApp()
          .get("/early", () => "new")
          .use("/other", fromExpress(canRead))
          .use(fromExpress([requireUser]))
          .get("/half", () => "new")
          .get("/whole", fromExpress(canRead), () => "new");
        const { move } = await moving(app, (legacy) =>
          legacy.use(requireUser).get(["/early", "/half", "/whole"], canRead, old),
        );
        expect(move.review()).to.eql([
          { route: "GET /early", missing: ["requireUser", "canRead"] },
          { route: "GET /half", missing: ["canRead"] },
        ]);
      });

      for (const [shape, path, addRoutes] of [
        [
          "a sub-app",
          "/admin/:id",
          (app) => app.use("/admin", quietExpress(express).use(named("guard")).get("/:id", old)),
        ],
        ["a prefix with a param", "/t/:team/a", (app) => app.use("/t/:team", named("guard"), router().get("/a", old))],
        ["a RegExp as the prefix", "/v1/a", (app) => app.use(/^\/v\d/, named("guard"), router().get("/a", old))],
        ["a router that is only a guard", "/a", (app) => app.use(router().use(named("guard"))).get("/a", old)],
        ["route().all()", "/a", (app) => app.route("/a").all(named("guard")).get(old)],
        ["a route of its own", "/a", (app) => app.get("/a", named("guard")).get("/a", old)],
        [
          "a prefix for one value of a param",
          "/docs/:name",
          (app) => app.use("/docs/private", named("guard")).get("/docs/:name", old),
        ],
        ...(version === "Express 4"
          ? [["a param with a pattern", "/a/:id", (app) => app.get("/a/:id([a-f]{24})", named("guard"), old)]]
          : []),
      ]) {
        it(`finds a guard in ${shape}`, async () => {
          expect((await moving(appOf(path), addRoutes)).move.review()).to.eql([
            { route: `GET ${path}`, missing: ["guard"] },
          ]);
        });
      }

      it("reviews every method of a moved route that takes them all", async () => {
        const { move } = await moving(
          loggedApp().all("/a", () => "new"),
          (app) => app.post("/a", named("guard"), old).get("/a", old),
        );
        expect(move.review()).to.eql([{ route: "ALL /a", missing: ["guard"] }]);
      });
    });
  }

  describe(`the legacy option with a link inside ${version}`, () => {
    it("reviews only what comes after the link, under its prefix", async () => {
      const legacy = quietExpress(express);
      const move = migration(appOf("/:slug"), { legacy, stages: { "*": "live" } });
      const api = router()
        .use(named("before"), toExpress(move.link), named("after"))
        .get("/feed", old)
        .get("/:slug", old);
      const port = await listen(legacy.use(named("first")).use("/api", api));
      expect([(await send(port, "GET /api/feed")).text, (await send(port, "GET /api/one")).text]).to.eql([
        "old",
        "new",
      ]);
      expect(move.review()).to.eql([{ route: "GET /:slug", missing: ["after"] }]);
      expect(unmoved(move)).to.eql(["GET /api/feed"]);
    });

    it("leaves a literal to the old route when the old app is under a ratpack prefix", async () => {
      const legacy = quietExpress(express).get("/feed", old).get("/:slug", named("guard"), old);
      const move = migration(appOf("/:slug"), { legacy, stages: { "*": "live" } });
      const port = await listen(new App().use("/api", move.link, fromExpress(legacy)));
      expect([(await send(port, "GET /api/feed")).text, (await send(port, "GET /api/one")).text]).to.eql([
        "old",
        "new",
      ]);
      expect(move.review()).to.eql([{ route: "GET /:slug", missing: ["guard"] }]);
      expect(unmoved(move)).to.have.length(1);
    });

    it("says that a router cannot be read, and still serves", async () => {
      const legacy = quietExpress(express).get("/feed", old);
      (legacy._router ?? legacy.router).stack.push({});
      const move = migration(appOf("/:slug"), { legacy, stages: { "*": "live" } });
      expect(move.report()).to.have.length(1);
      expect(move.review()[0].unsure.join()).to.include("not in sight");
      expect((await send(await listen(loggedApp().use(move.link)), "GET /one")).text).to.equal("new");
    });
  });
}

describe("the legacy option", () => {
  it("refuses what is no app", () =>
    expect(() => migration(appOf(), { legacy: {} })).to.throw("must be an Express app"));
  it("is needed by review() while there is no home app", () =>
    expect(() => migration(appOf()).review()).to.throw("legacy option"));
});

for (const [name, express] of expresses) {
  describe(`naming an old route of ${name}`, () => {
    it("leaves its params as they are, also in an app that a function calls", async () => {
      const users = express().get(name.endsWith("4") ? "/:id/:tab?" : "/:id{/:tab}", (req, res) =>
        res.json(req.params),
      );
      const legacy = express();
      legacy
        .use(toExpress(migration(new App(), { legacy }).link))
        .use("/users", (req, res, next) => users(req, res, next));
      expect(JSON.parse((await send(await listen(legacy), "GET /users/5")).text)).to.eql({ id: "5" });
    });
  });
}
