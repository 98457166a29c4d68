import Router from "@koa/router";
import { expect } from "chai";
import { toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { expresses, koas, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { eventually, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

const old = (_req, res) => res.send("old");
const isCounted = (move, counts) =>
  eventually(() => expect(Object.fromEntries(move.report().map((row) => [row.route, row.legacy]))).to.eql(counts));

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
