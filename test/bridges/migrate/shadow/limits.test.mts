import { expect } from "chai";
import { around, reply } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { quietExpress } from "../../../support/frameworks.mjs";
import { eventually, loggedApp, stopClock } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

/** Shadows `/:id` and `/` with these links, before an old handler that has every path. */
async function shadowing(links, old, limits = {}) {
  const places = [];
  const onDifference = ({ mismatches }) => places.push(...mismatches.map(({ at }) => at));
  const app = loggedApp({ etag: true })
    .get("/", ...links)
    .get("/:id", ...links);
  const move = migration(app, { stages: { "*": "shadow" }, limits, onDifference });
  const port = await listen(quietExpress().use(toExpress(move.link), old));
  return { port, places, rows: () => move.report() };
}

const BODY = { id: 7 };
const plain = (_req, res) => res.json(BODY);

describe("limits.perSecond", () => {
  // One token takes over a quarter of an hour to come back, so the speed of the machine does not matter.
  it("gives each route one shadow at first, when it is below 1", async () => {
    const { port, rows } = await shadowing([() => BODY], plain, { perSecond: 0.001 });
    for (const path of ["/", "/", "/", "/7"]) await send(port, `GET ${path}`);
    await eventually(() => rows()[1].compared === 1);
    expect(rows()[0]).to.include({ legacy: 3, compared: 1 });
  });

  for (const perSecond of [5, 9, 11, 12, 30]) {
    it(`allows a second's worth at once, at ${perSecond}`, async () => {
      stopClock(200);
      const { port, rows } = await shadowing([() => BODY], plain, { perSecond });
      await Promise.all(Array.from({ length: perSecond }, () => send(port, "GET /")));
      await eventually(() => rows()[0].compared === perSecond);
    });
  }

  it("gives tokens back at its rate, a tenth of a second's worth at a time", async () => {
    const clock = stopClock(5000);
    const { port, rows } = await shadowing([() => BODY], plain, { perSecond: 20 });
    const shadowsAmong = async (requests) => {
      const { compared, legacy } = rows()[0];
      for (let sent = 0; sent < requests; sent++) await send(port, "GET /");
      await eventually(() => rows()[0].legacy === legacy + requests);
      await new Promise(setImmediate);
      return rows()[0].compared - compared;
    };
    expect(await shadowsAmong(22)).to.equal(20);
    clock.now += 99;
    expect(await shadowsAmong(3)).to.equal(0);
    clock.now += 1;
    expect(await shadowsAmong(3)).to.equal(2);
    clock.now += 60_000;
    expect(await shadowsAmong(22)).to.equal(20);
  });

  it("gives tokens back between calls of fetch that never let the event loop turn", async () => {
    const clock = stopClock(5000);
    const moved = loggedApp().get("/", () => BODY);
    const move = migration(moved, { stages: { "*": "shadow" }, limits: { perSecond: 1 } });
    const app = loggedApp().use(move.link, () => BODY);
    for (let call = 0; call < 5; call++) {
      await (await app.fetch(new Request("http://localhost/"))).json();
      clock.now += 1000;
    }
    await eventually(() => move.report()[0].compared === 5);
  });

  it("allows none at 0, and still counts the request", async () => {
    const { port, rows } = await shadowing([() => BODY], plain, { perSecond: 0 });
    await send(port, "GET /");
    await eventually(() => rows()[0].legacy === 1);
    expect(rows()[0].compared).to.equal(0);
  });
});

describe("a shadow's plain response", () => {
  async function differences(links, old, line = "GET /") {
    const { port, places, rows } = await shadowing(links, old);
    await send(port, line);
    await eventually(() => rows()[0].compared === 1);
    return places;
  }

  const withHeaders = ({ cookies, resHeaders }) => {
    cookies.set("seen", "1");
    resHeaders.set("x-shared", "yes");
    return reply(BODY, { headers: { "x-count": 5, "x-list": ["a", "b"] } });
  };
  const stamp = around(async (_ctx, next) => (await next()).headers.set("x-stamp", "1"));

  for (const line of ["GET /", "HEAD /"]) {
    it(`is no difference for ${line} when its headers mean the same`, async () => {
      const old = (_req, res) =>
        res
          .cookie("seen", "1", { httpOnly: true, sameSite: "lax" })
          .set({ "x-shared": "yes", "x-count": "5", "x-list": "a, b", "x-stamp": "1" })
          .json(BODY);
      expect(await differences([stamp, withHeaders], old, line)).to.deep.equal([]);
    });

    it(`differs for ${line} in each header that only it has`, async () => {
      const names = ["set-cookie", "x-shared", "x-count", "x-list", "x-stamp"];
      expect(await differences([stamp, withHeaders], plain, line)).to.have.members(
        names.map((name) => `header ${name}`),
      );
    });
  }

  it("has the address of a client that asked to close the connection", async () => {
    const address = ({ req }) => ({ ip: req.ip });
    expect(await differences([address], (_req, res) => res.json({ ip: "127.0.0.1" }))).to.deep.equal([]);
  });

  it("does not abort the request's signal", async () => {
    let seen: AbortSignal | undefined;
    const watch = ({ req }) => {
      seen = req.signal;
      return BODY;
    };
    await differences([watch], plain);
    expect(seen?.aborted).to.equal(false);
  });
});
