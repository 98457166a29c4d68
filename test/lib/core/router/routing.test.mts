import { expect } from "chai";
import express from "express";
import { App, halt, pass, redirect } from "ratpack-ts";
import { ask, loggedApp, seeded } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

const showParams = ({ params }) => params;

describe("routing", () => {
  it("tells apart segments that have the same hash in the index", async () => {
    // "0n" has that of "20", and "0o" that of "21".
    const paths = ["/0n", "/20", "/21"];
    const app = new App();
    for (const path of paths) app.get(path, () => path);
    for (const path of paths) await ask(app).get(path.toUpperCase()).expect(200, path);
    await ask(app).get("/0o").expect(404);
  });

  it("agrees with Express 5 on 40 random apps of 40 requests each", async () => {
    const { below, pick, some } = seeded(7);
    const pieces = ["/a", "/a", "/B", "/:p", "/:p", "/:p.:q", "/a-:p", "{/:p}", "{/a}", "/*w", "/a{b}", "/a{.:q}"];
    const segments = ["a", "a", "A", "b", "B", "ab", "a.b", "a.b.c", "a-1", "x%20y", "%C3%A9", "7"];
    const patternOf = () =>
      some(1, 3, (at) => pick(pieces).replace(/[pqw]/g, `$&${at}`)).join("") + pick(["", "", "/"]);
    let answered = 0;

    for (let round = 0; round < 40; round++) {
      const options = { caseSensitive: below(3) === 0, strict: below(3) === 0 };
      const real = express().set("case sensitive routing", options.caseSensitive).set("strict routing", options.strict);
      const ours = new App(options);
      some(4, 10, (at) => {
        // Under caseSensitive, a prefix or a wildcard route refuses other spellings that Express lets by.
        const verb = pick(options.caseSensitive ? ["get", "post"] : ["get", "get", "post", "all", "use"]);
        const [pattern, answers] = [
          options.caseSensitive ? patternOf().replaceAll("*", ":") : patternOf(),
          below(3) > 0,
        ];
        const visit = (state, params, url) => {
          state.trail = [...(state.trail ?? []), [at, { ...params }, url]];
          return answers ? state.trail : undefined;
        };
        real[verb](pattern, (req, res, next) =>
          visit(res.locals, req.params, req.url) ? res.json(res.locals.trail) : next(),
        );
        ours[verb](pattern, ({ state, params, req }) => visit(state, params, req.url) && halt(state.trail));
      });
      const ports = [await listen(real), await listen(ours)];
      for (let n = 0; n < 40; n++) {
        const line = `${pick(["GET", "POST"])} /${some(0, 3, () => pick(segments)).join("/")}${pick(["", "", "/", "?a=/b"])}`;
        if (line.includes("//")) continue;
        const [expected, actual] = await Promise.all(ports.map((port) => send(port, line)));
        const essence = ({ status, text }) => (status === 200 ? JSON.parse(text) : "no answer");
        expect(essence(actual), `round ${round}, ${line}`).to.eql(essence(expected));
        answered += Number(expected.status === 200);
      }
    }
    expect(answered).to.be.above(300);
  });

  for (const [pattern, path, params] of [
    ["/files/*", "/files/a%20b/c", { "*": "a b/c" }],
    ["/files/*", "/files/", { "*": "" }],
    ["/files/*/raw", "/files/a/b/raw", { "*": "a/b" }],
    ["/files/*.txt", "/files/a/b.txt", { "*": "a/b" }],
    ["*", "/a", { "*": "/a" }],
    ["/a\\*", "/a*", {}],
    ["/café/a b", "/caf%C3%A9/a%20b", {}],
    ['/:"user id"', "/7", { "user id": "7" }],
  ]) {
    it(`reads ${path} by ${pattern}`, () => ask(new App().get(pattern, showParams)).get(path).expect(200, params));
  }

  it("keeps the order of registration among 2,000 routes", async () => {
    const app = new App().get("/:any/1500", () => "first");
    for (let n = 0; n < 2000; n++) app.get(`/things/${n}`, () => `${n}`);
    await ask(app).get("/things/1500").expect("first");
    await ask(app).get("/things/1999").expect("1999");
  });

  it("answers 400 to a bad escape in a param", () =>
    ask(new App().get("/:id", showParams)).get("/%E0%A4%A").expect(400));

  it("has every verb, and on() for the others", async () => {
    for (const verb of ["get", "post", "put", "patch", "delete", "head", "options", "trace"]) {
      await ask(new App()[verb]("/", () => null))
        [verb]("/")
        .expect(204);
    }
    await ask(new App().on(["purge", "LOCK"], "/", ({ req }) => req.method))
      .purge("/")
      .expect("PURGE");
  });

  it("answers 405 and OPTIONS with the methods of every app that has the path", async () => {
    const app = new App()
      .use(
        "/shop",
        new App().get("/cart", () => "cart"),
      )
      .put("/shop/cart", () => null);
    await ask(app).post("/shop/cart").expect(405).expect("allow", "GET, HEAD, OPTIONS, PUT");
    await ask(app).options("/shop/cart").expect(204).expect("allow", "GET, HEAD, OPTIONS, PUT");
    await ask(app).head("/shop/cart").expect(200).expect("content-length", "4");
    await ask(app).options("/other").expect(404);
  });

  it("answers 404, not 405, when a route took the method and gave nothing", () =>
    ask(new App().put("/", () => null).get("/", () => {}))
      .get("/")
      .expect(404, "Not Found"));

  it("gives notFound's body a 404, lets it redirect, and leaves out a nested app's", async () => {
    const app = new App()
      .use(new App().notFound(() => "inner"))
      .notFound(({ req }) => (req.path === "/old" ? redirect("/new") : { missing: req.path }));
    await ask(app).get("/a").expect(404, { missing: "/a" });
    await ask(app).get("/old").expect(302);
  });

  it("gives notFound its app's state", () =>
    ask(App.withState("own").notFound(({ app }) => app.state))
      .get("/")
      .expect(404, "own"));

  it("takes a prefix off the URL, changes no other byte, and puts it back", async () => {
    const inside = ({ req }) => pass({ inside: req.url });
    const port = await listen(new App().use("/shop", inside).use(({ req, state }) => [state.inside, req.url]));
    for (const [target, seen] of [
      ["/shop", "/"],
      ["/shop/", "/"],
      ["/SHOP?a=%2f", "/?a=%2f"],
      ["/shop//%7e#x", "//%7e#x"],
      ["http://app.test/shop/a?b", "http://app.test/a?b"],
      ["/shopping", null],
    ]) {
      expect(JSON.parse((await send(port, `GET ${target}`)).text)).to.eql([seen, target]);
    }
  });

  it("gives a nested app its own state and limit, and the params of its prefix", async () => {
    const inner = App.withState("inner", { bodyLimit: 1 }).post("/:id", async ({ app, params, req }) => [
      app.state,
      params,
      await req.text(),
    ]);
    const app = App.withState("outer")
      .use("/:team", inner)
      .use(({ app, params }) => [app.state, params]);
    await ask(app)
      .post("/red/7")
      .send("a")
      .expect(["inner", { team: "red", id: "7" }, "a"]);
    await ask(app).post("/red/7").send("ab").expect(413);
    await ask(app).get("/red/7").expect(["outer", {}]);
  });

  it("goes on from a rewrite, also from one under a prefix", () => {
    const app = loggedApp()
      .put("/v1/new", () => "too early")
      .use("/v1", ({ req }) => void Object.assign(req, { url: "/new?b=2", method: "put" }))
      .put("/v1/new", ({ req }) => `${req.originalUrl} ${req.query}`);
    return ask(app).get("/v1/old?a=1").expect("/v1/old?a=1 b=2");
  });
});
