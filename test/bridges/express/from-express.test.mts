import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import express from "express";
import { App, around, HttpError, pass, recover } from "ratpack-ts";
import { expressRequest, fromExpress } from "ratpack-ts/express";
import { expresses } from "../../support/frameworks.mjs";
import { ask, eventually, fail, loggedApp, signal, through } from "../../support/kit.mjs";

for (const [name, express] of expresses) {
  describe(`fromExpress on ${name}`, () => {
    const link = (middleware) => fromExpress(middleware, { app: express() });

    it("waits for next, whatever the arity or a promise says", () =>
      through(
        link(async (...args) => void setTimeout(args[2], 5)),
        () => "next",
      ).expect("next"));

    it("fails on a throw or a rejection, even of a falsy value or a signal", async () => {
      for (const thrown of [new Error("boom"), undefined, "route"]) {
        await through(
          link(() => Promise.reject(thrown)),
          () => "overrun",
        ).expect(500);
      }
      await through(
        link(() => fail()),
        recover(({ message }) => message),
      ).expect("boom");
    });

    it("runs the later links once when next is called twice", async () => {
      let runs = 0;
      await through(
        link((_req, _res, next) => next() ?? next()),
        () => sleep(5, `${++runs}`),
      ).expect("1");
      expect(runs).to.equal(1);
    });

    it("after an answer and next, runs later Express links as Express would, up to the first native one", async () => {
      const trail = [];
      const audit = link((_req, _res, next) => trail.push("audit") && next());
      await through(
        link((_req, res, next) => res.sendStatus(401) && next()),
        audit,
        () => void trail.push("native"),
        audit,
      ).expect(401);
      expect(trail).to.eql(["audit"]);
    });

    it("lets a late error fail the chain where it stands, inside an around link too", async () => {
      const timeout = link((_req, _res, next) => next(void setTimeout(next, 5, new HttpError(503))));
      const tag = around(async (_ctx, next) => (await next()).headers.set("x-tag", "1"));
      await through(
        timeout,
        tag,
        () => signal(),
        recover(({ status }) => `${status}`),
      )
        .expect("x-tag", "1")
        .expect(200, "503");
    });

    it("only logs an error that comes after the answer", async () => {
      const app = loggedApp().get(
        "/",
        link((_req, _res, next) => next(void setTimeout(next, 5, new Error("late")))),
        () => "fine",
      );
      await ask(app).get("/").expect(200, "fine");
      await eventually(() => app.errors.length === 1);
    });

    it("leaves the route on next('route'), and the app on next('router')", async () => {
      const inner = new App()
        .use(
          link((_req, _res, next) => next("route")),
          () => pass({ used: true }),
        )
        .get(
          "/",
          link((req, _res, next) => next(req.query.leave)),
          () => "first",
        )
        .get("/", ({ state }) => `second ${state.used}`);
      const app = new App().use(inner).get("/", () => "parent");
      for (const [leave, text] of [
        ["", "first"],
        ["route", "second true"],
        ["router", "parent"],
      ])
        await ask(app).get(`/?leave=${leave}`).expect(text);
    });

    it("gives an error handler the very value, and Express's methods, and lets it resume", async () => {
      const handler = link((error, req, res, next) =>
        req.query.forgive ? next() : res.redirect(`/${error.code}/${req.protocol}`),
      );
      const app = new App().get(
        "/",
        () => Promise.reject({ code: "e" }),
        handler,
        () => "resumed",
      );
      await ask(app).get("/").expect("location", "/e/http");
      await ask(app).get("/?forgive=1").expect("resumed");
    });

    it("shares locals and params, even when middleware replaces them", () => {
      const replace = link((req, res, next) => {
        res.locals = { ...res.locals, b: 2 };
        req.params = { id: req.params.id.trim() };
        next();
      });
      const app = new App().get(
        "/:id",
        () => pass({ a: 1 }),
        replace,
        (ctx) => [ctx.state, ctx.params, expressRequest(ctx).route.path],
      );
      return ask(app)
        .get("/%207")
        .expect([{ a: 1, b: 2 }, { id: "7" }, "/:id"]);
    });

    it("lets a whole app inherit from the app option, as a mounted one does", () => {
      const parent = express().set("json spaces", 1);
      parent.response.ok = function () {
        this.json([1]);
      };
      return through(
        fromExpress(
          express().use((_req, res) => res.ok()),
          { app: parent },
        ),
      ).expect("[\n 1\n]");
    });

    it("sends a native answer through a replaced res.json on its way out to an around link", () => {
      const hide = link((_req, res, next) => {
        const { json } = res;
        res.json = ({ secret, ...rest }) => setImmediate(() => json.call(res, rest));
        next();
      });
      const wrap = around(async (_ctx, next) => `wrapped ${(await next()).body}`);
      return through(wrap, hide, () => ({ a: 1, secret: 2 })).expect('wrapped {"a":1}');
    });
  });
}

describe("the Express bridge", () => {
  it("adds no X-Powered-By", async () => {
    expect((await through(fromExpress((_req, res) => res.send("a")))).headers).not.to.have.property("x-powered-by");
  });

  it("lets a native link answer with Express's response by returning it", () =>
    through(
      (ctx) => expressRequest(ctx).res.status(201).jsonp("a"),
      () => fail(),
    ).expect(201, '"a"'));

  it("says what is wrong with its arguments", () => {
    expect(() => fromExpress({})).to.throw(/takes \(req, res, next\)/);
    expect(() => fromExpress(express.json(), { app: express })).to.throw(/what express\(\) gives/);
    expect(() => expressRequest({})).to.throw(/the context that a link was given/);
  });

  it("loads no Express of its own for middleware that names its app", () => {
    const script = `
      const { App } = require("ratpack-ts"), { fromExpress } = require("ratpack-ts/express");
      const app = new App().use(fromExpress((req, res) => res.send(req.ip), { app: require("express4")() }));
      app.fetch(new Request("http://app.test/", { headers: { "x-forwarded-for": "203.0.113.9" } }))
        .then(async (response) => console.log(await response.text(), require.resolve("express") in require.cache));`;
    expect(`${execFileSync(process.execPath, ["-e", script])}`).to.equal("0.0.0.0 false\n");
  });

  it("keeps served requests in V8's fast mode, and swapped ones in dictionary mode before Node 24", () => {
    const script = `
      const { App } = require("ratpack-ts"), { fromExpress, toExpress } = require("ratpack-ts/express");
      const app = new App().use(fromExpress((req, res) => res.json([%HasFastProperties(req), %HasFastProperties(res)])));
      const ask = async (port) => console.log(await (await fetch("http://127.0.0.1:" + port)).text());
      app.serve("127.0.0.1:0").then(({ port }) => ask(port)).then(() => {
        const host = require("express")().use(toExpress(app)).listen(0, "127.0.0.1", () => ask(host.address().port).then(() => process.exit()));
      });`;
    expect(`${execFileSync(process.execPath, ["--allow-natives-syntax", "-e", script])}`).to.equal(
      Number.parseInt(process.versions.node, 10) < 24 ? "[true,true]\n[false,false]\n" : "[true,true]\n[true,true]\n",
    );
  });
});
