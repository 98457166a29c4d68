import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import pino from "pino";
import { App } from "ratpack-ts";
import { ask, eventually, fail } from "../../../support/kit.mjs";
import { HOST, serve } from "../../../support/wire.mjs";

describe("state", () => {
  it("initial starts each request afresh, and a nested app's only fills gaps", async () => {
    const inner = new App({ initial: () => ({ n: 9, inner: true }) }).use(({ state }) => ({ ...state, n: ++state.n }));
    const app = new App({ initial: () => ({ n: 0 }) }).use(inner);
    for (const _time of [1, 2]) await ask(app).get("/").expect({ n: 1, inner: true });
  });

  it("an app's is made once, however many requests wait for it", async () => {
    let made = 0;
    const app = new App().use(App.withState(() => sleep(5, ++made)).get("/", ({ app }) => [app.state]));
    await Promise.all([1, 2, 3].map(() => ask(app).get("/").expect(200, [1])));
  });

  it("is made before serve resolves, and disposed of when the last server closes", async () => {
    const trail = [];
    const make = (name, dispose) => async () =>
      trail.push(`made ${name}`) && { [dispose]: () => trail.push(`disposed ${name}`) };
    const app = App.withState(make("outer", Symbol.asyncDispose)).use(App.withState(make("inner", Symbol.dispose)));
    const [first, second] = [await serve(app), await serve(app)];
    await first.close();
    expect(trail.splice(0)).to.eql(["made outer", "made inner"]);
    await Promise.all([second.close(), second.close()]);
    expect(trail).to.eql(["disposed inner", "disposed outer"]);
  });

  it("rejects serve, and fails requests, if it cannot be made", async () => {
    const app = App.withState(async () => fail("no database"), { logger: { error() {} } }).get("/", () => "ok");
    expect(await app.serve(`${HOST}:0`).catch(({ message }) => message)).to.equal("no database");
    await ask(app).get("/").expect(500);
  });
});

describe("logging", () => {
  function logged(options) {
    const lines = [];
    const logger = pino({ level: "debug" }, { write: (line) => lines.push(JSON.parse(line)) });
    return { lines, app: new App({ logger, ...options }).use("/broken", () => fail()) };
  }

  it("gives pino each request at logLevel, without its query", async () => {
    const { app, lines } = logged({ logLevel: "debug" });
    await ask(app).get("/%25s?token=secret");
    await eventually(() => lines.length === 1);
    expect(lines[0])
      .to.include({ level: 20, method: "GET", path: "/%25s", status: 404 })
      .and.to.have.property("ms")
      .above(0);
  });

  it("gives it errors with their stack, even when silent", async () => {
    const { app, lines } = logged({ logLevel: "silent" });
    await ask(app).get("/broken");
    expect(lines.map(({ level, path, err }) => [level, path, /boom\n +at /.test(err.stack)])).to.eql([
      [50, "/broken", true],
    ]);
  });
});
