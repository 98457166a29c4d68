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
      async function moving(app, middleware, legacy = undefined) {
        const koa = quietKoa(Koa);
        const move = migration(app, { legacy: legacy ?? koa });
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
        expect(() => move.report()).to.throw("koa-mount");
      });

      it("reads a router under koa-mount that is given by itself, as that message advises", async () => {
        const router = articles();
        const { move, who } = await moving(appOf("/api/:slug"), [mount("/api", router.routes())], router);
        expect({ who: await who("/api/feed", "/api/one"), review: move.review(), rows: unmoved(move).length }).to.eql({
          who: "old,new",
          review: [{ route: "GET /api/:slug", missing: ["guard"] }],
          rows: 2,
        });
      });

      it("gives no clean review for a route whose router koa-mount hides beside one in sight", async () => {
        const { move } = await moving(appOf("/api/:slug"), [
          new Router().get("/health", old).routes(),
          mount("/api", articles().routes()),
        ]);
        const isClean = () => {
          try {
            return move.review().length === 0;
          } catch (error) {
            return !error.message.includes("koa-mount");
          }
        };
        expect(isClean()).to.equal(false);
      });
    });
  }
}

describe("the legacy option with another Koa router", () => {
  it("says that it cannot be read", () => {
    const move = migration(appOf("/a"), { legacy: { routes() {}, stack: [{ path: "/a" }] } });
    expect(() => move.report()).to.throw("only those of @koa/router");
  });
});
