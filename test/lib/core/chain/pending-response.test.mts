import { setImmediate as nextTurn } from "node:timers/promises";
import { expect } from "chai";
import { App, around, compose, halt, pass, recover, reply, skipRoute, validate } from "ratpack-ts";
import { expressRequest, fromExpress } from "ratpack-ts/express";
import { fromKoa, koaContext } from "ratpack-ts/koa";
import { z } from "zod";
import { ask, eventually, fail, loggedApp, through } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { serveProgram } from "../../../support/program.mjs";
import { send } from "../../../support/wire.mjs";

const loginPage = () => "Please log in";
const list = () => [1, 2];

/** Each makes a link that calls `act` only if it gets past the guard. */
const USES = {
  params:
    (act) =>
    ({ params }) =>
      act(params.id),
  req:
    (act) =>
    ({ req }) =>
      act(req.method),
  state:
    (act) =>
    ({ state }) =>
      act({ ...state }),
  cookies:
    (act) =>
    ({ cookies }) =>
      act(cookies.get("a")),
  "app.state":
    (act) =>
    ({ app }) =>
      act(app.state),
  koaContext: (act) => (ctx) => act(koaContext(ctx)),
  expressRequest: (act) => (ctx) => act(expressRequest(ctx)),
  "params, after an await": (act) => async (ctx) => act(await nextTurn(), ctx.params.id),
  "params, inside compose": (act) => compose(({ params }) => act(params.id)),
  "no parameter": (act) => () => act(),
  "an Express link": (act) => fromExpress((_req, _res, next) => next(act())),
  "a Koa link": (act) => fromKoa(() => act()),
  "an app": (act) => new App().use((_ctx) => act()),
};

everywhere("after a guard that returned a 2xx", (place, { runsExpress }) => {
  it("a link that has not read res is stopped, whatever it uses", async () => {
    const [app, ran] = [loggedApp(), []];
    const uses = Object.entries(USES).filter(([name]) => runsExpress || !/express/i.test(name));
    for (const [at, [name, make]] of uses.entries())
      app.delete(
        `/${at}/:id`,
        loginPage,
        make(() => void ran.push(name)),
      );
    const { call } = await place(app);
    for (const [at, [name]] of uses.entries()) expect((await call(`DELETE /${at}/7`)).status, name).to.equal(500);
    expect(ran).to.eql([]);
  });

  it("no later route, app or answer replaces its response", async () => {
    const { call } = await place(
      loggedApp()
        .get("/answer", loginPage, (_ctx) => "secret")
        .get("/halt", loginPage, (_ctx) => halt("secret"))
        .use(loginPage)
        .get("/route", ({ res }) => res && "secret")
        .use(
          "/app",
          new App().get("/", ({ res }) => res && "secret"),
        ),
    );
    for (const path of ["/answer", "/halt", "/route", "/app"]) {
      const { status, text } = await call(`GET ${path}`);
      expect([status, text.includes("secret")], path).to.eql([500, false]);
    }
  });

  it("a link that reads res builds on it", async () => {
    const wrap = ({ params, req, res }) => ({ page: params.page, by: req.query.get("by"), data: res.body });
    const { call } = await place(loggedApp().get("/:page", list, wrap));
    expect((await call("GET /3?by=id")).text).to.equal('{"page":"3","by":"id","data":[1,2]}');
  });

  it("halt() sends its response", async () => {
    const { call } = await place(
      loggedApp().get(
        "/",
        () => halt(loginPage()),
        () => "secret",
      ),
    );
    expect(await call("GET /")).to.include({ status: 200, text: "Please log in" });
  });
});

describe("a link that is handed a response", () => {
  it("is named in the log when it is stopped, with the link before it and the fix", async () => {
    const remove = ({ params }) => params.id;
    const app = loggedApp().get("/:id", loginPage, remove);
    await ask(app).get("/7").expect(500, "Internal Server Error");
    expect(app.errors).to.have.length(1);
    expect(app.errors[0].message).to.match(/"loginPage".* 200 .*\/:id.*"remove".*halt\(response\)/);
  });

  it("is stopped though other links ran in between", async () => {
    const between = [({ res }) => void res.status, around((_ctx, next) => next()), (_ctx) => pass({ a: 1 })];
    for (const link of between) await through(loginPage, link, (_ctx) => "secret").expect(500);
  });

  it("has not read res just by copying its context", () => {
    const withDatabase = (link) => (ctx) => link({ ...ctx, database: ["secret"] });
    return through(
      loginPage,
      withDatabase(({ database }) => database),
    ).expect(500);
  });

  it("cannot go on by catching the error", async () => {
    const ran = [];
    const stubborn = (ctx) => {
      for (const look of [() => {}, () => ctx.res]) {
        try {
          look();
          ran.push(ctx.req.method);
        } catch {}
      }
    };
    for (const link of [stubborn, async (ctx) => stubborn(ctx)]) await through(loginPage, link).expect(500);
    expect(ran).to.eql([]);
  });

  it("may skip the route only once it has read res", async () => {
    const next = (link) =>
      ask(
        loggedApp()
          .get("/", loginPage, link)
          .get("/", () => "next"),
      ).get("/");
    await next((_ctx) => skipRoute()).expect(500);
    await next(({ res }) => res && skipRoute()).expect(200, "next");
  });

  it("may set resHeaders, or return its context, without reading res", () =>
    through(
      list,
      ({ resHeaders }) => resHeaders.set("x-mark", "1"),
      (ctx) => ctx,
    )
      .expect("x-mark", "1")
      .expect(200, [1, 2]));

  it("may be a later use link of the same app", () =>
    ask(new App().use(list).use(({ res }) => ({ data: res.body })))
      .get("/")
      .expect(200, { data: [1, 2] }));

  it("is not validate, which reads the request", () =>
    through(loginPage, validate({ query: z.object({}) })).expect(500));

  it("may fail, and recover then has the request", () =>
    through(
      list,
      ({ res }) => fail(`${res.body}`),
      recover((error, { req }) => [error.message, req.path]),
    ).expect(200, ["1,2", "/"]));

  it("does not count a Map or Set as one", async () => {
    for (const noted of [new Set(), new Map()])
      await through(
        () => noted,
        () => "ok",
      ).expect(200, "ok");
  });

  it("counts null and any other 2xx as one", async () => {
    for (const value of [null, "", reply("made", { status: 201 })])
      await through(
        () => value,
        () => "secret",
      ).expect(500);
  });

  it("has the whole request once it has read res", async () => {
    const read = async ({ req, cookies, state, res }) => {
      state.seen = res.body;
      cookies.set("a", "1");
      return [await req.json(), { ...state }];
    };
    await ask(new App().post("/", list, read))
      .post("/")
      .send({ a: 1 })
      .expect("set-cookie", /^a=1/)
      .expect([{ a: 1 }, { seen: [1, 2] }]);
  });

  it("finds what an earlier link kept in a WeakMap under req, if it reads res first", async () => {
    const users = new WeakMap();
    await through(
      ({ req }) => void users.set(req, "ann"),
      list,
      ({ res, req }) => [users.get(req), res.body],
    ).expect(["ann", [1, 2]]);
  });
});

describe("a link that is stopped inside a timer", () => {
  const program = (link) => `
    const { App } = require("ratpack-ts");
    const app = new App({ logger: { info() {}, error: ({ err }) => console.error(err.message) } })
      .get("/alive", () => "alive")
      .get("/:id", () => "Please log in", ${link})`;

  for (const [name, status, link] of [
    ["that it waits for", 500, "({ params }) => new Promise((done) => setTimeout(() => done(params.id)))"],
    ["after it has returned", 200, "({ params }) => void setTimeout(() => params.id)"],
    ["whose callback is async", 200, "({ params }) => void setTimeout(async () => params.id)"],
  ]) {
    it(`${name} neither hangs nor ends the process`, async () => {
      const served = await serveProgram(program(link));
      for (const times of [1, 2]) {
        expect((await send(served.port, "GET /7")).status).to.equal(status);
        await eventually(() => served.stderr.split("without reading res").length > times);
      }
      expect((await send(served.port, "GET /alive")).text).to.equal("alive");
    });
  }

  it("does not hide another uncaught error of that turn", async () => {
    const link =
      "({ params }) => void [() => params.id, () => { throw new Error('other'); }].map((run) => setImmediate(run))";
    const served = await serveProgram(program(link));
    send(served.port, "GET /7").catch(() => {});
    expect((await served.exited)[0]).to.be.above(0);
    expect(served.stderr).to.include("Error: other");
  });

  it("does not reach the app's own uncaughtException listener, which exits", async () => {
    const link = "({ params }) => new Promise((done) => setTimeout(() => done(params.id)))";
    const { port } = await serveProgram(`process.on("uncaughtException", () => process.exit(1)); ${program(link)}`);
    expect((await send(port, "GET /7")).status).to.equal(500);
    expect((await send(port, "GET /alive")).text).to.equal("alive");
  });
});
