import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { App, around, HttpError, recover, reply } from "ratpack-ts";
import { ask, eventually, fail, loggedApp, signal, stalled, through } from "../../../support/kit.mjs";
import { connect, listen } from "../../../support/wire.mjs";

describe("around", () => {
  const ring = (name) => around(async (_ctx, next) => (await next()).headers.append("x-rings", name));

  it("encloses the later links, and keeps their response by returning nothing", () =>
    through(ring("outer"), ring("inner"), () => "body")
      .expect("x-rings", "inner, outer")
      .expect(200, "body"));

  it("gets the 404 and the 405, also from inside a route", async () => {
    const app = new App().use(ring("use")).get("/", ring("route"));
    await ask(app).get("/").expect(404).expect("x-rings", "route, use");
    await ask(app).put("/").expect(405).expect("x-rings", "use");
  });

  it("can catch an error, and passes it on if it gives nothing in its place", async () => {
    await through(
      around((_ctx, next) => next().catch((error) => error.message)),
      () => fail(),
    ).expect(200, "boom");
    await through(
      around((_ctx, next) => next().catch(() => {})),
      () => new HttpError(409),
    ).expect(409);
  });

  it("ends the chain if it never calls next, and fails if it has no response", async () => {
    await through(
      around(() => "cached"),
      () => "fresh",
    ).expect(200, "cached");
    await through(
      around(() => {}),
      () => "fresh",
    ).expect(500);
  });

  it("fails if it calls next twice, even if it hides that", async () => {
    let runs = 0;
    const twice = around(async (_ctx, next) => {
      await next();
      await next().catch(() => {});
    });
    await through(twice, () => `${++runs}`).expect(500);
    expect(runs).to.equal(1);
  });

  it("need not wait for next", async () => {
    const hasty = around((_ctx, next) => void next());
    await through(hasty, () => sleep(5, "late")).expect(200, "late");
    await through(hasty, () => sleep(5, new HttpError(409))).expect(409);
  });

  it("throws to later recover links before next, and outward only after it", async () => {
    const rescue = recover(() => "rescued");
    await through(
      around(() => fail()),
      rescue,
    ).expect(200, "rescued");
    await through(
      around((_ctx, next) => next().then(() => fail())),
      () => "fine",
      rescue,
    ).expect(500);
  });

  it("can give up on the later links, which clean up and go no further", async () => {
    const [release, stream, trail] = [signal(), stalled(), []];
    const timeout = around((_ctx, next) => Promise.race([next(), sleep(5, reply("too slow", { status: 503 }))]));
    const tidy = around((_ctx, next) => next().finally(() => trail.push("tidied")));
    const app = loggedApp().get(
      "/",
      timeout,
      tidy,
      () => release,
      () => void trail.push("overrun"),
    );
    await ask(app).get("/").expect(503, "too slow");
    release.fire(stream);
    await eventually(() => stream.destroyed && trail.length > 0);
    expect([trail, app.errors]).to.eql([["tidied"], []]);
  });

  it("sees its own URL, params and app again after next, and the route that matched", () => {
    const look = around(async (ctx, next) => (await next()) && [ctx.req.url, ctx.params, ctx.app.state, ctx.req.route]);
    const inner = App.withState("inner").get("/:team/users/:id", () => "user");
    return ask(App.withState("outer").use("/:shop", look).use(inner))
      .get("/a/users/7?q")
      .expect(["/users/7?q", { shop: "a" }, "outer", "/:team/users/:id"]);
  });

  it("keeps an AsyncLocalStorage context across a next that is called from the request's events", async () => {
    const [storage, waiting] = [new AsyncLocalStorage(), signal()];
    const open = around((_ctx, next) => storage.run("kept", next));
    const drain = around(
      ({ req }, next) => new Promise((done) => waiting.fire(req.raw.on("end", () => done(next())).resume())),
    );
    const port = await listen(new App().post("/", open, drain, () => `[${storage.getStore()}]`));
    const peer = connect(port, "POST / HTTP/1.1", "Host: a", "Content-Length: 2", "", "");
    await waiting;
    peer.socket.write("hi");
    await peer.heard("]");
    expect(peer.text).to.include("[kept]");
  });
});
