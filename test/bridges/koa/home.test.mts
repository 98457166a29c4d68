import Router from "@koa/router";
import { expect } from "chai";
import { App } from "ratpack-ts";
import { fromKoa, koaContext, toKoa } from "ratpack-ts/koa";
import { koas, quietKoa } from "../../support/frameworks.mjs";
import { loggedApp } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";

const PLACEMENTS = Object.entries({
  mounted: (home, moved) => home.use(toKoa(moved)),
  "inside out": (home, moved) => loggedApp().use(moved, fromKoa(home)),
  "inside out and nested": (home, moved) => loggedApp().use(new App().use(moved), fromKoa(home)),
});

for (const [version, Koa] of koas) {
  const titled = (title) => {
    const app = quietKoa(Koa, { keys: ["key"] });
    app.context.title = title;
    return app;
  };
  const title = (ctx) => Object.assign(ctx, { body: ctx.title });

  for (const [placement, place] of PLACEMENTS) {
    describe(`a home app of ${version}, ${placement}`, () => {
      const ask = async (moved, line = "GET /", home = titled("home")) => send(await listen(place(home, moved)), line);

      it("gives a guard its context's extensions", async () => {
        const guard = fromKoa((ctx, next) => (ctx.title === "home" ? ctx.throw(403) : next()));
        expect((await ask(loggedApp().get("/", guard, () => "open"))).status).to.equal(403);
      });

      it("gives middleware its keys", async () => {
        const sign = fromKoa((ctx, next) => next(ctx.cookies.set("a", "1", { signed: true })));
        expect((await ask(loggedApp().get("/", sign, () => "ok"))).headers["set-cookie"][1]).to.match(/^a\.sig=/);
      });

      it("is the app of koaContext()", async () => {
        expect((await ask(new App().get("/", (ctx) => koaContext(ctx).title))).text).to.equal("home");
      });

      it("gives way to an app that middleware names", async () => {
        expect((await ask(new App().get("/", fromKoa(title, { app: titled("named") })))).text).to.equal("named");
      });

      it("shares one context between middleware and the old routes", async () => {
        const home = titled("home");
        const port = await listen(
          place(home, new App().use(fromKoa((ctx, next) => next(Object.assign(ctx, { title: "set" }))))),
        );
        home.use(title);
        expect((await send(port, "GET /")).text).to.equal("set");
      });

      it("answers 404, and not 405, to a method that neither side has", async () => {
        const { status, headers } = await ask(
          new App().get("/", () => "new"),
          "DELETE /",
        );
        expect([status, headers.allow]).to.eql([404, undefined]);
      });

      it("keeps its own router's 405", async () => {
        const [home, router] = [titled("home"), new Router().put("/old", title)];
        const port = await listen(
          place(
            home,
            new App().get("/", () => "new"),
          ),
        );
        home.use(router.routes()).use(router.allowedMethods());
        const { status, headers } = await send(port, "DELETE /old");
        expect([status, headers.allow]).to.eql([405, "PUT"]);
      });
    });
  }

  it(`takes the first whole ${version} app with no prefix as the home app`, async () => {
    const app = new App()
      .get("/", fromKoa(title))
      .use("/admin", fromKoa(titled("admin")))
      .use(fromKoa(titled("first")), fromKoa(titled("second")));
    expect((await send(await listen(app), "GET /")).text).to.equal("first");
  });
}
