import Router from "@koa/router";
import { expect } from "chai";
import mount from "koa-mount";
import Router7 from "koa-router7";
import { toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { expresses, koas, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { eventually, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

const old = (_req, res) => res.send("old");

async function isCounted(move, counts) {
  const sum = (numbers) => numbers.reduce((all, one) => all + one, 0);
  const reached = () =>
    Object.fromEntries(move.report().flatMap(({ route, legacy }) => (legacy > 0 ? [[route, legacy]] : [])));
  await eventually(() => sum(Object.values(reached())) === sum(Object.values(counts)));
  expect(reached()).to.eql(counts);
}

for (const [version, express] of expresses) {
  describe(`the name of an old route of ${version}`, () => {
    it("follows the method from one request to the next", async () => {
      const move = migration(loggedApp());
      const host = quietExpress(express).use(toExpress(move.link));
      host.route("/a").get(old).post(old);
      const port = await listen(host);
      for (const method of ["GET", "POST", "POST", "HEAD", "GET"]) await send(port, `${method} /a`);
      await isCounted(move, { "GET /a": 3, "POST /a": 2 });
    });

    for (const options of [{}, { onAnswer() {} }]) {
      it(`goes by the first meeting with a link that is met twice, ${options.onAnswer ? "with" : "without"} a watcher`, async () => {
        const move = migration(loggedApp(), options);
        const second = loggedApp()
          .use("/api", move.link)
          .get("/api/native", () => "native");
        const host = quietExpress(express).use(toExpress(move.link), toExpress(second));
        const port = await listen(host.use("/api", express.Router().get("/old/:id", old)));
        for (const path of ["/api/old/1", "/api/native"]) await send(port, `GET ${path}`);
        await isCounted(move, { "GET /api/old/:id": 1, "GET (no route)": 1 });
      });
    }

    it("follows the path once its router is mounted a second time", async () => {
      const [move, users] = [migration(loggedApp()), express.Router().get("/:id", old)];
      const host = quietExpress(express).use(toExpress(move.link)).use("/v1", users);
      const port = await listen(host);
      await send(port, "GET /v1/7");
      await isCounted(move, { "GET /v1/:id": 1 });
      host.use("/v2", users);
      for (const path of ["/v2/7", "/v1/7?a", "/v2/8"]) await send(port, `GET ${path}`);
      await isCounted(move, { "GET /v1/:id": 2, "GET /v2/:id": 2 });
    });
  });
}

for (const [version, Koa] of koas) {
  describe(`the name of an old route of ${version}`, () => {
    it("has the method that it was registered for", async () => {
      const answer = (ctx) => Object.assign(ctx, { body: "old" });
      const [move, router] = [
        migration(loggedApp()),
        new Router().get("/a", answer).put("/a", answer).all("/b", answer),
      ];
      const port = await listen(quietKoa(Koa).use(toKoa(move.link)).use(router.routes()));
      for (const line of ["GET /a", "HEAD /a", "PUT /a", "GET /b", "DELETE /b"]) await send(port, line);
      await isCounted(move, { "GET /a": 2, "PUT /a": 1, "ALL /b": 2 });
    });
  });
}

for (const [name, OldRouter] of Object.entries({ "@koa/router": Router, "koa-router 7": Router7 })) {
  describe(`the name of an old route of ${name}, where several match,`, () => {
    const answer = (ctx) => Object.assign(ctx, { body: "old" });
    const passOn = (_ctx, next) => next();

    for (const [what, addRoutes, route] of [
      ["a literal before a param", (router) => router.get("/users/me", answer).get("/users/:id", answer), "/users/me"],
      ["a param before a literal", (router) => router.get("/users/:id", answer).get("/users/me", answer), "/users/:id"],
      [
        "a route after one that passes on",
        (router) => router.get("/users/me", passOn).get("/users/:id", answer),
        "/users/:id",
      ],
      [
        "a route before middleware",
        (router) => router.get("/users/me", answer).get("/:a/:b", answer).use(passOn),
        "/users/me",
      ],
    ]) {
      for (const prefix of ["", "/v1"]) {
        it(`is that of ${what}${prefix && ", under koa-mount"}`, async () => {
          const [move, routes] = [migration(loggedApp()), addRoutes(new OldRouter()).routes()];
          const host = quietKoa()
            .use(toKoa(move.link))
            .use(prefix ? mount(prefix, routes) : routes);
          await send(await listen(host), `GET ${prefix}/users/me`);
          await isCounted(move, { [`GET ${prefix}${route}`]: 1 });
        });
      }
    }
  });
}
