import Router from "@koa/router";
import { expect } from "chai";
import mount from "koa-mount";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { koas, quietKoa } from "../../../support/frameworks.mjs";
import { eventually, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

const old = (ctx) => Object.assign(ctx, { body: "old" });
const named = (name) => Object.defineProperty((_ctx, next) => next(), "name", { value: name });
const appOf = (...paths) => paths.reduce((app, path) => app.get(path, () => "new"), loggedApp());
const unmoved = (move) => move.report().flatMap(({ route, stage }) => (stage === "unmoved" ? [route] : []));
const articles = (options = {}) =>
  new Router(options).get("/feed", old).get("/:slug", named("guard"), old).get("/late", old);

for (const [version, Koa] of koas) {
  for (const isMounted of [true, false]) {
    describe(`the legacy option with ${version}, ${isMounted ? "mounted" : "inside out"}`, () => {
      async function moving(app, middleware, legacy = undefined, stages = { "*": "live" }) {
        const koa = quietKoa(Koa);
        const move = migration(app, { legacy: legacy?.(koa) ?? koa, stages });
        for (const one of isMounted ? [toKoa(move.link), ...middleware] : middleware) koa.use(one);
        const port = await listen(isMounted ? koa : loggedApp().use(move.link, fromKoa(koa)));
        const who = async (...paths) => {
          const texts = [];
          for (const path of paths) texts.push((await send(port, path.includes(" ") ? path : `GET ${path}`)).text);
          return texts.join();
        };
        return { move, who };
      }

      for (const [shape, router] of Object.entries({
        "a router with a prefix": () => articles({ prefix: "/api/articles" }),
        "nested routers": () => new Router({ prefix: "/api" }).use("/articles", articles().routes()),
      })) {
        it(`reads ${shape}`, async () => {
          const { who, move } = await moving(appOf("/api/articles/:slug"), [router().routes()]);
          const names = ["GET /api/articles/feed", "GET /api/articles/late"];
          expect(unmoved(move)).to.eql(names);
          expect(await who("/api/articles/feed", "/api/articles/one", "/api/articles/late")).to.equal("old,new,new");
          expect(unmoved(move)).to.eql(names);
          expect(move.report()[1].legacy).to.equal(1);
          expect(move.review()).to.eql([{ route: "GET /api/articles/:slug", missing: ["guard"] }]);
        });
      }

      it("reviews the app's middleware, the router's, and param callbacks", async () => {
        const bridged = named("bridged");
        const router = new Router().use(named("requireUser"), bridged).use("/admin", named("elsewhere"));
        router
          .param("id", (_id, _ctx, next) => next())
          .post("/users/:id", named("ofPost"), old)
          .get("/users/:id", named("canRead"), old);
        const app = loggedApp().get("/users/:id", fromKoa(bridged), () => "new");
        const { move } = await moving(app, [named("limit"), router.routes(), router.allowedMethods(), named("behind")]);
        expect(move.review()).to.eql([
          { route: "GET /users/:id", missing: ["limit", "requireUser", 'param("id")', "canRead"] },
        ]);
      });

      it("names a route under koa-mount by its whole pattern, also when it fails", async () => {
        const inner = new Router().get("/a/:id", old).get("/fails", (ctx) => ctx.throw(400));
        const { move, who } = await moving(appOf(), [
          mount("/v1", inner.routes()),
          new Router().get("/b", old).routes(),
        ]);
        await who("/v1/a/1", "/v1/fails", "/b");
        await eventually(() => move.report().filter(({ legacy }) => legacy === 1).length === 3);
        expect(unmoved(move)).to.have.members(["GET /v1/a/:id", "GET /v1/fails", "GET /b"]);
      });

      it("says so when koa-mount hides the only router", async () => {
        const { move } = await moving(appOf("/api/:slug"), [mount("/api", articles().routes())]);
        expect(move.report()).to.have.length(1);
        expect(move.review()[0].unsure.join()).to.include("add that to legacy");
      });

      it("reads a router under koa-mount that is given by itself, as that message advises", async () => {
        const router = articles();
        const { move, who } = await moving(appOf("/api/:slug"), [mount("/api", router.routes())], () => router);
        expect({ who: await who("/api/feed", "/api/one"), review: move.review(), rows: unmoved(move).length }).to.eql({
          who: "old,new",
          review: [{ route: "GET /api/:slug", missing: ["guard"] }],
          rows: 2,
        });
      });

      it("is unsure of a route whose router is hidden beside one in sight, until it is named as live", async () => {
        const later = [new Router().get("/health", old).routes(), mount("/api", articles().routes())];
        const { move } = await moving(appOf("/api/:slug"), later, undefined, { "*": "shadow" });
        expect(move.review()[0].unsure.join()).to.include("not in sight");
        move.setStage("GET /api/:slug", "live");
        expect(move.review()).to.eql([]);
      });

      it("reads the hidden routers that legacy lists beside the app", async () => {
        const [posts, office] = [articles(), new Router().get("/books", named("signedIn"), old)];
        const later = [mount("/posts", posts.routes()), mount("/office", office.routes())];
        const { move, who } = await moving(appOf("/posts/:slug", "/office/books"), later, (koa) => [
          koa,
          posts,
          office,
        ]);
        expect(move.review()).to.eql([
          { route: "GET /posts/:slug", missing: ["guard"] },
          { route: "GET /office/books", missing: ["signedIn"] },
        ]);
        expect(await who("/posts/feed", "/posts/one")).to.equal("old,new");
      });
    });
  }
}

describe("the legacy option with another Koa router", () => {
  it("says that it cannot be read", () => {
    const move = migration(appOf("/a"), { legacy: { routes() {}, stack: [{ path: "/a" }] }, stages: { "*": "live" } });
    expect(move.review()[0].unsure.join()).to.include("not in sight");
  });
});
