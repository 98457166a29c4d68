import { expect } from "chai";
import express from "express";
import { around, compose, halt, pass, recover, reply, skipRoute } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { ask, fail, loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { listen, send } from "../../../support/wire.mjs";

const digitsOnly = ({ params }) => (/^\d+$/.test(params.id) ? undefined : skipRoute());

everywhere("skipRoute", (place) => {
  it("goes to the next route, which has its own params", async () => {
    const { call } = await place(
      loggedApp()
        .get("/:id", digitsOnly, () => "id")
        .get("/:name", ({ params }) => params),
    );
    expect([(await call("GET /7")).text, (await call("GET /me")).text]).to.eql(["id", '{"name":"me"}']);
    expect((await (await place(loggedApp().get("/:id", digitsOnly, () => "id"))).call("GET /me")).status).to.equal(404);
  });
});

describe("skipRoute", () => {
  for (const [name, links] of Object.entries({
    "behind a guard": [() => pass({ user: "zoe" }), digitsOnly],
    "from an async link": [async () => skipRoute()],
    "inside compose": [
      compose(
        () => undefined,
        compose(digitsOnly, () => "inner"),
      ),
    ],
    "behind around": [around((_ctx, next) => next()), digitsOnly],
    "from around": [around(() => skipRoute())],
    "behind an Express link": [fromExpress((_req, _res, next) => next()), digitsOnly],
    "behind a Koa link": [fromKoa((_ctx, next) => next()), digitsOnly],
  })) {
    it(`leaves the route ${name}`, async () => {
      const app = loggedApp()
        .get("/:id", ...links, () => halt("first"))
        .get("/:name", () => "second");
      expect([(await ask(app).get("/me")).text, app.errors]).to.eql(["second", []]);
    });
  }

  it("cannot take a failed request on from recover", async () => {
    const app = loggedApp()
      .get(
        "/",
        () => fail(),
        recover(() => skipRoute()),
      )
      .get("/", () => "second");
    expect((await ask(app).get("/")).status).to.equal(500);
    expect(app.errors.join()).to.include("skipRoute()");
  });

  it("never skips a guard that follows it in use", async () => {
    const app = loggedApp()
      .use(
        () => skipRoute(),
        () => reply("no", { status: 401 }),
      )
      .get("/", () => "secret");
    expect((await ask(app).get("/")).text).not.to.equal("secret");
  });

  it("goes on from a nested app to the outer one", async () => {
    const app = loggedApp()
      .use(
        "/in",
        loggedApp().get("/:id", digitsOnly, () => "id"),
      )
      .get("/in/me", () => "me");
    expect((await ask(app).get("/in/me")).text).to.equal("me");
  });

  for (const stage of ["off", "shadow", "live"] as const) {
    it(`reaches the old app's next route in a migration at the stage ${stage}`, async () => {
      const legacy = express();
      const moved = loggedApp().get("/:id", digitsOnly, () => "id");
      const move = migration(moved, { legacy, stages: { "*": stage }, onDifference() {} });
      legacy.use(toExpress(move.link));
      legacy.get("/:id", (req, res, next) => (/^\d+$/.test(req.params.id) ? void res.send("id") : next("route")));
      legacy.get("/me", (_req, res) => void res.send("me"));
      const port = await listen(legacy);
      expect([(await send(port, "GET /7")).text, (await send(port, "GET /me")).text]).to.eql(["id", "me"]);
    });
  }
});
