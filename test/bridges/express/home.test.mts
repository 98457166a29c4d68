import { expect } from "chai";
import { App, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { expresses, quietExpress, quietKoa, waiters } from "../../support/frameworks.mjs";
import { loggedApp } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";

const USER = { name: "<b>&", hash: "x1", tags: [{ hash: "x2" }] };
const hideHash = (key, value) => (key === "hash" ? undefined : value);
const seen = ({ status, headers, text }) => [status, headers["content-type"], text];

const PLACEMENTS = Object.entries({
  mounted: (home, moved) => home.use(toExpress(moved)),
  "inside out": (home, moved) => loggedApp().use(moved, fromExpress(home)),
  "inside out and nested": (home, moved) => loggedApp().use(new App().use(moved), fromExpress(home)),
  ...Object.fromEntries(
    waiters.flatMap(([name, waiter]) => [
      [`mounted behind ${name}`, (home, moved) => home.use(toExpress(loggedApp().use(waiter(), moved)))],
      [`inside out behind ${name}`, (home, moved) => loggedApp().use(waiter(), moved, fromExpress(home))],
    ]),
  ),
});

function wrapJson(app) {
  const { json } = app.response;
  app.response.json = function (data) {
    return json.call(this, { data });
  };
  return app;
}

const SETTINGS = Object.entries({
  "json replacer": (app) => app.set("json replacer", hideHash),
  "a list as json replacer": (app) => app.set("json replacer", ["name"]),
  "a replacer that must run once": (app) =>
    app.set("json replacer", (_key, value) => (typeof value === "string" ? `${value}!` : value)),
  "json spaces and json escape": (app) => app.set("json spaces", "\t").set("json escape", true),
  "a replaced app.response.json": (app) => wrapJson(app).set("json replacer", hideHash),
});

for (const [version, express] of expresses) {
  for (const [placement, place] of PLACEMENTS) {
    describe(`a home app of ${version}, ${placement}`, () => {
      const home = () => quietExpress(express);

      for (const [name, configure] of SETTINGS) {
        it(`gives a native route ${name}`, async () => {
          const old = await listen(configure(home()).get("/", (_req, res) => res.status(201).json(USER)));
          const moved = new App().get("/", () => reply(USER, { status: 201 }));
          const port = await listen(place(configure(home()), moved));
          expect(seen(await send(port, "GET /"))).to.eql(seen(await send(old, "GET /")));
        });
      }

      it("is outranked by an app's own json option, key by key", async () => {
        const moved = new App({ json: { spaces: 0, escape: true } }).get("/", () => USER);
        const port = await listen(place(home().set("json spaces", 2).set("json replacer", hideHash), moved));
        expect((await send(port, "GET /")).text).to.equal('{"name":"\\u003cb\\u003e\\u0026","tags":[{}]}');
      });

      for (const options of [{}, { etag: true }]) {
        it(`is followed as Express follows it if it changes later, with the options ${JSON.stringify(options)}`, async () => {
          const [old, app] = [home().get("/user", (_req, res) => res.json(USER)), home()];
          const ports = [
            await listen(old),
            await listen(
              place(
                app,
                new App(options).get("/user", () => USER),
              ),
            ),
          ];
          for (const port of ports) await send(port, "GET /user");
          for (const one of [old, app]) one.set("json replacer", hideHash).enable("strict routing");
          const [expected, actual] = await Promise.all(ports.map((port) => send(port, "GET /user/")));
          expect(seen(actual)).to.eql(seen(expected));
          expect(actual.text).to.equal('{"name":"<b>&","tags":[{}]}');
        });
      }

      it("keeps an app's json option from the old routes", async () => {
        const app = home();
        const port = await listen(place(app, new App({ json: { replacer: hideHash, spaces: 2 } })));
        app.get("/old", (_req, res) => res.json(USER));
        expect((await send(port, "GET /old")).text).to.equal(JSON.stringify(USER));
      });

      it("decides whether case and a last slash count, in routes and in prefixes", async () => {
        const moved = new App()
          .get("/about", () => "new")
          .use(
            "/team",
            new App().get("/list", () => "new"),
          );
        const port = await listen(place(home().enable("case sensitive routing").enable("strict routing"), moved));
        const statuses = [];
        for (const path of ["/about", "/team/list", "/About", "/about/", "/Team/list", "/team/List", "/team/list/"])
          statuses.push((await send(port, `GET ${path}`)).status);
        // A prefix in another case is refused, since code further on might read it as that prefix.
        expect(statuses).to.eql([200, 200, 404, 404, 400, 404, 404]);
      });

      it("is outranked by an app's own routing options, key by key", async () => {
        const moved = new App({ strict: false }).get("/about", () => "new");
        const port = await listen(place(home().enable("case sensitive routing").enable("strict routing"), moved));
        expect([(await send(port, "GET /about/")).status, (await send(port, "GET /About")).status]).to.eql([200, 404]);
      });

      it("is the app of middleware that names none", async () => {
        const title = (req, res) => res.send(req.app.get("title"));
        const moved = new App()
          .get("/home", fromExpress(title))
          .get("/named", fromExpress(title, { app: home().set("title", "named") }));
        const port = await listen(place(home().set("title", "home"), moved));
        expect([(await send(port, "GET /home")).text, (await send(port, "GET /named")).text]).to.eql(["home", "named"]);
      });

      it("keeps its rules after middleware of another app has run", async () => {
        const other = fromExpress((_req, _res, next) => next(), { app: home().set("json spaces", 4) });
        const moved = new App().get("/", other, () => USER);
        const port = await listen(place(wrapJson(home()).set("json replacer", hideHash), moved));
        expect((await send(port, "GET /")).text).to.equal(JSON.stringify({ data: USER }, hideHash));
      });

      it("answers 404, and not 405, to a method that neither side has", async () => {
        const port = await listen(
          place(
            home(),
            new App().get("/", () => "new"),
          ),
        );
        const { status, headers } = await send(port, "DELETE /");
        expect([status, headers.allow]).to.eql([404, undefined]);
      });

      it("has no part in req.fullRoute", async () => {
        const users = new App().get("/users/:id", ({ req }) => req.fullRoute);
        const port = await listen(place(home(), new App().use("/teams/:team", users)));
        expect((await send(port, "GET /teams/a/users/1")).text).to.equal("/teams/:team/users/:id");
      });
    });
  }

  describe(`the choice of a home app of ${version}`, () => {
    const spaced = (spaces) => quietExpress(express).set("json spaces", spaces);
    const moved = () => new App().get("/", () => [1]);

    it("is the first whole app with no prefix", async () => {
      const app = new App()
        .use("/admin", fromExpress(spaced(1)))
        .use(moved(), fromExpress(spaced(2)), fromExpress(spaced(3)));
      expect((await send(await listen(app), "GET /")).text).to.equal("[\n  1\n]");
    });

    it("is the host, whatever apps are links", async () => {
      const host = spaced(1).use(toExpress(new App().use(moved(), fromExpress(spaced(2)))));
      expect((await send(await listen(host), "GET /")).text).to.equal("[\n 1\n]");
    });

    it("is a sub-app that is the host, with what it inherits", async () => {
      const sub = quietExpress(express).use(toExpress(new App().get("/", () => ({ a: 1, hash: 2 }))));
      const host = quietExpress(express).set("json replacer", hideHash).use("/api", sub);
      expect((await send(await listen(host), "GET /api")).text).to.equal('{"a":1}');
    });

    it("is made for each host of one app", async () => {
      const middleware = toExpress(moved());
      const [one, two] = [await listen(spaced(1).use(middleware)), await listen(spaced(0).use(middleware))];
      expect([(await send(one, "GET /")).text, (await send(two, "GET /")).text]).to.eql(["[\n 1\n]", "[1]"]);
    });
  });
}

describe("the json and etag options", () => {
  const touch = () => fromKoa((ctx, next) => next().then(() => ctx.set("x-keys", typeof ctx.body)));
  const places = Object.entries({
    served: (app) => app,
    ...Object.fromEntries(waiters.map(([name, waiter]) => [`behind ${name}`, (app) => new App().use(waiter(), app)])),
    "behind two Koa links": (app) => new App().use(touch(), touch(), app),
    "in Express": (app) => quietExpress().disable("etag").use(toExpress(app)),
    "in Express with a patched res.send": (app) =>
      quietExpress().use(
        (_req, res, next) => next(void Object.assign(res, { send: res.send.bind(res) })),
        toExpress(app),
      ),
    "in Koa": (app) => quietKoa().use(toKoa(app)),
    "in Koa, behind a Koa link": (app) => quietKoa().use(toKoa(new App().use(touch(), app))),
  });
  const BODIES = { json: USER, text: "häj", bytes: Buffer.from([0, 255]) };
  const moved = () =>
    new App({ etag: true, json: { replacer: hideHash, spaces: 2, escape: true } })
      .get("/dated", () => reply("a", { headers: { "last-modified": "Wed, 01 Jan 2020 00:00:00 GMT" } }))
      .all("/:kind", ({ params }) => BODIES[params.kind]);
  const old = () =>
    quietExpress()
      .set("json replacer", hideHash)
      .set("json spaces", 2)
      .set("json escape", true)
      .get("/:kind", (req, res) => res.send(BODIES[req.params.kind]));

  for (const [name, place] of places) {
    it(`give Express's bytes, tag and 304, ${name}`, async () => {
      const [was, is] = [await listen(old()), await listen(place(moved()))];
      for (const kind of Object.keys(BODIES)) {
        const [expected, answer] = [await send(was, `GET /${kind}`), await send(is, `GET /${kind}`)];
        const { etag } = expected.headers;
        expect([answer.bytes, answer.headers.etag]).to.eql([expected.bytes, etag]);
        expect((await send(is, `HEAD /${kind}`)).headers.etag).to.equal(etag);
        const cached = await send(is, `GET /${kind}`, { headers: { "if-none-match": etag } });
        expect([...seen(cached), cached.headers.etag]).to.eql([304, undefined, "", etag]);
        expect((await send(is, `POST /${kind}`, { headers: { "if-none-match": etag } })).status).to.equal(200);
      }
      const since = { "if-modified-since": "Thu, 02 Jan 2020 00:00:00 GMT" };
      expect((await send(is, "GET /dated", { headers: since })).status).to.equal(304);
    });
  }

  const envelope = (ctx, next) => next().then(() => Object.assign(ctx, { body: { data: ctx.body } }));
  for (const [name, place] of Object.entries({
    "a Koa link": (app) => new App().use(fromKoa(envelope), app),
    "a Koa host": (app) => quietKoa().use(envelope).use(toKoa(app)),
  })) {
    for (const options of [{}, { etag: true }, { json: { spaces: 2 } }, { json: { replacer: hideHash } }]) {
      it(`leave ${name} an object to reshape, with ${JSON.stringify(options)}`, async () => {
        const port = await listen(place(new App(options).get("/", () => ({ id: 1 }))));
        expect(JSON.parse((await send(port, "GET /")).text)).to.eql({ data: { id: 1 } });
      });
    }
  }
});
