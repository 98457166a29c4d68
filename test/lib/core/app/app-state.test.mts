import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { App, around, recover, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { fail, loggedApp, signal } from "../../../support/kit.mjs";
import { overHttp2, session } from "../../../support/transports.mjs";
import { begin, listen, send, serve } from "../../../support/wire.mjs";

const quiet = { logger: { error() {} } };

describe("a state factory that failed once", () => {
  const flaky = (failure) => {
    let calls = 0;
    return App.withState(() => (++calls === 1 ? failure() : { calls }), quiet).get("/", ({ app }) => app.state);
  };
  const places = {
    "by a listener": (app) => app.listener,
    "in a nested app": (app) => loggedApp().use(app).listener,
    "in an Express host": (app) => quietExpress().use(toExpress(app)),
    "in a Koa host": (app) => quietKoa().use(toKoa(app)),
  };
  for (const [how, failure] of Object.entries({ threw: () => fail(), rejected: async () => fail() })) {
    for (const [name, place] of Object.entries(places)) {
      it(`is tried again ${name} if it ${how}`, async () => {
        const port = await listen(place(flaky(failure)));
        expect((await send(port, "GET /")).status).to.equal(500);
        for (const _ of [1, 2]) expect((await send(port, "GET /")).text).to.equal('{"calls":2}');
      });
    }

    it(`is tried again by serve if it ${how}`, async () => {
      const app = flaky(failure);
      expect(await serve(app).catch((error) => error.message)).to.equal("boom");
      expect((await send(await listen(app), "GET /")).text).to.equal('{"calls":2}');
    });
  }
});

describe("close, when a client has left a route that is still running,", () => {
  const giveUp = around((_ctx, next) => Promise.race([next(), sleep(1, reply("slow", { status: 503 }))]));
  const shapes = {
    "a native link": (app, work) => app.get("/", work),
    "a link behind an around link": (app, work) =>
      app.get(
        "/",
        around((_ctx, next) => next()),
        work,
      ),
    "a link that a timeout gave up on": (app, work) => app.get("/", giveUp, work),
    "a link behind a Koa link": (app, work) =>
      app.get(
        "/",
        fromKoa((_ctx, next) => next()),
        work,
      ),
    "a link behind an Express link": (app, work) =>
      app.get(
        "/",
        fromExpress((_req, _res, next) => next()),
        work,
      ),
    "a recover link": (app, work) => app.get("/", () => fail(), recover(work)),
    "a nested app": (app, work) => app.use(new App().get("/", work)),
    "Koa middleware": (app, work) =>
      app.use(
        fromKoa(async (ctx) => {
          ctx.body = await work();
        }),
      ),
    "an async Express handler": (app, work) => app.use(fromExpress(async (_req, res) => void res.send(await work()))),
    "a generator that is the body": (app, work) =>
      app.get("/", async function* () {
        yield await work();
      }),
    "an app in a Koa link": (app, work) => app.use(fromKoa(toKoa(new App().get("/", work)))),
    "an app in an Express router": (app, work) =>
      app.use(fromExpress(quietExpress().use(toExpress(new App().get("/", work))))),
  };
  for (const http2 of [false, true]) {
    for (const [name, build] of Object.entries(shapes)) {
      it(`waits for ${name} on HTTP/${http2 ? 2 : 1} before it disposes of the state`, async () => {
        const [entered, release, events] = [signal(), signal(), []];
        const app = App.withState(() => ({ [Symbol.dispose]: () => events.push("disposed") }), quiet);
        build(app, async () => {
          entered.fire();
          await release;
          events.push("worked");
          return "done";
        });
        const server = await serve(app, { http2 });
        const client = http2 ? session(server.url) : begin(server.port, "GET /").end();
        if (http2) overHttp2(client)("GET /").catch(() => {});
        await entered;
        client.destroy();
        const closed = server.close();
        await once(server.raw, "close");
        await sleep(20);
        release.fire();
        await closed;
        expect(events).to.eql(["worked", "disposed"]);
      });
    }
  }

  it("does not wait past its deadline", async () => {
    const [entered, events] = [signal(), []];
    const app = App.withState(() => ({ [Symbol.dispose]: () => events.push("disposed") }));
    const server = await serve(app.get("/", () => new Promise(() => entered.fire())));
    begin(server.port, "GET /").end();
    await entered;
    await server.close({ deadline: 20 });
    expect(events).to.eql(["disposed"]);
  });
});
