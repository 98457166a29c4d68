import { setTimeout as sleep } from "node:timers/promises";
import Router from "@koa/router";
import { expect } from "chai";
import { App, around, HttpError, pass, recover, reply } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa, koaContext } from "ratpack-ts/koa";
import { koas, quietKoa } from "../../support/frameworks.mjs";
import { ask, fail, loggedApp, through } from "../../support/kit.mjs";

const set = (ctx, fields) => void Object.assign(ctx, fields);

for (const [name, Koa] of koas) {
  describe(`fromKoa on ${name}`, () => {
    const koa = quietKoa(Koa);
    const link = (middleware) => fromKoa(middleware, { app: koa });
    const look = link((ctx, next) =>
      next().then(() => set(ctx, { body: [ctx.status, ctx.type, ctx.body ?? "no body"], status: 200, type: "json" })),
    );

    it("gives all links of one app one ctx, with the state and the route's params", () => {
      const app = new App().get(
        "/:id",
        () => pass({ a: 1 }),
        link((ctx, next) => next(set(ctx, { user: "erik", state: { ...ctx.state, b: 2 } }))),
        link((ctx, next) => next(set(ctx, { greeting: `${ctx.user} ${ctx.params.id}` }))),
        (ctx) => [koaContext(ctx).greeting, ctx.state],
      );
      return ask(app)
        .get("/7")
        .expect(["erik 7", { a: 1, b: 2 }]);
    });

    it("finds a native answer, an Express answer or a miss on ctx after next", async () => {
      await through(look, () => reply({ a: 1 }, { status: 201 })).expect([201, "application/json", { a: 1 }]);
      await through(
        look,
        fromExpress((_req, res) => res.end()),
      ).expect([200, "", { type: "Buffer", data: [] }]);
      await through(look).expect([404, "", "no body"]);
    });

    it("fills a miss with a 200, and keeps a status that was chosen before it", async () => {
      await through(link((ctx, next) => next().then(() => set(ctx, { body: "filled" })))).expect(200, "filled");
      await through(link((ctx, next) => next(set(ctx, { status: 202 })))).expect(202, "Accepted");
    });

    it("takes a body set before next for a response, which a later link may replace", async () => {
      const draft = link((ctx, next) => next(set(ctx, { body: "<p>" })));
      await through(draft).expect("content-type", /html/).expect(200, "<p>");
      await through(draft, ({ res }) => [res.body])
        .expect("content-type", /json/)
        .expect(["<p>"]);
      await through(
        draft,
        fromExpress((_req, res) => res.write("longer ") && setTimeout(() => res.end("text"), 5)),
      ).expect("longer text");
    });

    it("after a refusal and next, runs later Koa links as Koa would, up to the first native one", () => {
      const refuse = link((ctx, next) => next(ctx.redirect("/login")));
      const mark = link((ctx, next) => next(ctx.set("x-later", "1")));
      const guard = () => new HttpError(401);
      return through(
        refuse,
        mark,
        guard,
        link((ctx) => set(ctx, { status: 200, body: "secret" })),
      )
        .expect("x-later", "1")
        .expect(302);
    });

    it("leaves no phrase behind for a status that Express code changes", async () => {
      const { res } = await through(
        link((ctx, next) => next(set(ctx, { status: 201 }))),
        fromExpress((_req, res) => res.sendStatus(403)),
      );
      expect([res.statusCode, res.statusMessage]).to.eql([403, "Forbidden"]);
    });

    it("ends the request if it never calls next", () =>
      through(
        link(() => {}),
        () => "secret",
      ).expect(404, "Not Found"));

    it("answers as Koa does when it forgets to wait for next", async () => {
      const hasty = link((_ctx, next) => void next());
      await through(hasty, () => "in time").expect(200, "in time");
      await through(hasty, () => sleep(20, "too late")).expect(404);
      await through(hasty, () => fail()).expect(404);
    });

    it("fails on a second next", () =>
      through(
        link((_ctx, next) => next().then(next)),
        () => "once",
      ).expect(500));

    it("throws to later recover links before next, and outward only after it", async () => {
      await through(
        link((ctx) => ctx.throw(409)),
        recover(({ status }) => `${status}`),
      ).expect(200, "409");
      await through(
        link((ctx, next) => next().then(() => ctx.throw(409))),
        () => "fine",
        recover(() => "rescued"),
      ).expect(409);
    });

    it("shows an around link its answer, and sees what that made of it", () => {
      const edit = around(async (_ctx, next) => set(await next(), { status: 201, body: { edited: true } }));
      return through(
        look,
        edit,
        link((ctx) => set(ctx, { body: "text" })),
      ).expect([201, "application/json", { edited: true }]);
    });

    it("lets an app hear of an error that nothing handled, and answer it with its own onerror", async () => {
      const heard = [];
      const own = quietKoa(Koa).on("error", ({ message }, ctx) => heard.push(`${message} ${ctx.path}`));
      const passOn = fromKoa((_ctx, next) => next(), { app: own });
      await through(passOn, () => fail()).expect(500);
      await through(
        passOn,
        () => fail("recovered"),
        recover(() => "ok"),
      ).expect(200);
      expect(heard).to.eql(["boom /"]);
      own.context.onerror = function ({ status }) {
        this.res.writeHead(status).end("its own page");
      };
      await through(passOn, () => new HttpError(409)).expect(409, "its own page");
    });
  });
}

describe("the Koa bridge", () => {
  it("sends the default app's error events to the logger", async () => {
    const app = loggedApp().use(
      fromKoa((ctx) => ctx.app.emit("error", "with ctx", ctx) && ctx.app.emit("error", "without")),
    );
    await ask(app).get("/");
    expect(app.errors).to.eql(["with ctx", "without"]);
  });

  it("says what is wrong with its arguments", () => {
    expect(() => fromKoa(new Router())).to.throw(/router.routes\(\)/);
    expect(() => fromKoa((_req, _res, _next) => {})).to.throw(/fromExpress/);
    expect(() => fromKoa(function* () {})).to.throw(/koa-convert/);
    expect(() => fromKoa(() => {}, { app: {} })).to.throw(/what new Koa\(\) gives/);
  });
});
