import { metrics } from "@opentelemetry/api";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { expect } from "chai";
import { migration } from "ratpack-ts/migrate";
import { measureMigration } from "ratpack-ts/otel";
import { afterTest } from "../../support/hooks.mjs";
import { eventually, fail, loggedApp, stopClock } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";
import { PLACEMENTS } from "../migrate/placements.mjs";

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

/** Starts the SDK, and gives a function that collects the points of one of the migration's metrics. */
function startSdk() {
  const reader = new Reader();
  const provider = new MeterProvider({ readers: [reader] });
  metrics.setGlobalMeterProvider(provider);
  afterTest(() => provider.shutdown().then(() => metrics.disable()));
  return async (name) => {
    const all = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    return all.find(({ descriptor }) => descriptor.name === `ratpack.migration.${name}`)?.dataPoints ?? [];
  };
}

const lines = (points) =>
  points.map(({ attributes, value }) => `${Object.values(attributes).join(" ")}: ${value.count ?? value}`);

async function measured(app, options = {}, place = PLACEMENTS[1][1]) {
  const move = migration(app, { stages: { "*": "live" }, ...options });
  measureMigration(move);
  const port = await listen(place([move.link], ["GET /a/:id", "GET /b", "GET /c"]));
  return { move, get: (path) => send(port, `GET ${path}`) };
}

describe("measureMigration", () => {
  for (const [name, place] of PLACEMENTS) {
    it(`counts answers by route, side and status, ${name}`, async () => {
      const collect = startSdk();
      const app = loggedApp().get("/a/:id", ({ params }) => (params.id === "bad" ? fail() : "new"));
      const { move, get } = await measured(app, {}, place);
      measureMigration(move); // A second call must not count twice.
      for (const path of ["/a/1", "/a/2", "/a/bad", "/b", "/miss-1", "/miss-2"]) await get(path);
      expect(lines(await collect("duration"))).to.have.members([
        "GET /a/:id ratpack 200: 2",
        "GET /a/:id ratpack 500 500: 1",
        "GET /b legacy 200: 1",
        "GET (no route) legacy 404: 2",
      ]);
    });
  }

  it("measures in seconds, with buckets to match", async () => {
    const [collect, clock] = [startSdk(), stopClock()];
    const { get } = await measured(loggedApp().get("/b", () => Object.assign(clock, { now: 30 })));
    await get("/b");
    const [{ attributes, value }] = await collect("duration");
    expect(attributes).to.eql({
      "ratpack.route": "GET /b",
      "ratpack.side": "ratpack",
      "http.response.status_code": 200,
    });
    expect([value.sum, value.buckets.boundaries[value.buckets.counts.indexOf(1)]]).to.eql([0.03, 0.05]);
  });

  it("counts shadows by their verdict", async () => {
    const collect = startSdk();
    const app = loggedApp()
      .get("/b", () => "old GET /b")
      .get("/c", () => "new");
    const { move, get } = await measured(app, { stages: { "*": "shadow" } });
    await get("/b");
    await get("/c");
    await eventually(() => move.report().filter(({ compared }) => compared === 1).length === 2);
    expect(lines(await collect("shadows"))).to.have.members(["GET /b same: 1", "GET /c differs: 1"]);
  });

  it("gives each route's share as it changes, and 0 after a rollback", async () => {
    const collect = startSdk();
    const app = loggedApp()
      .get("/a/:id", () => fail())
      .get("/b", () => "new");
    const options = { stages: { "*": "live", "GET /a/:id": 0.5 }, key: ({ req }) => req.path, onRollback() {} };
    const { move, get } = await measured(app, options);
    expect(lines(await collect("share"))).to.eql(["GET /a/:id: 0.5", "GET /b: 1"]);
    move.setStages({ "GET /b": "shadow" });
    for (let id = 0; id < 40; id++) await get(`/a/${id}`);
    expect(lines(await collect("share"))).to.eql(["GET /a/:id: 0", "GET /b: 0"]);
  });

  it("feeds an SDK that starts after it", async () => {
    const { get } = await measured(loggedApp().get("/b", () => "new"));
    await get("/b");
    const collect = startSdk();
    await get("/b");
    expect(lines([...(await collect("duration")), ...(await collect("share"))])).to.eql([
      "GET /b ratpack 200: 1",
      "GET /b: 1",
    ]);
  });

  it("takes only a migration", () => {
    expect(() => measureMigration({})).to.throw(TypeError, "measureMigration()");
  });
});
