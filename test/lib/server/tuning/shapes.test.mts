// V8 is asked about shapes and collection, so nothing here is timed.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect } from "chai";
import { createServer, toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { expresses, quietExpress } from "../../../support/frameworks.mjs";
import { eventually, loggedApp } from "../../../support/kit.mjs";
import { HOST, listen, portOf, send } from "../../../support/wire.mjs";

setFlagsFromString("--allow-natives-syntax");
setFlagsFromString("--expose-gc");
const haveOneFastShape = new Function("a, b", "return %HasFastProperties(a) && %HaveSameMap(a, b)");
const collect = runInNewContext("gc");

for (const [name, express] of expresses) {
  describe(`the requests and responses of createServer, in ${name}`, () => {
    it("have one shape, though a sub-app swaps their prototypes again", async () => {
      const seen = [];
      const inner = express().get("/", (req, res) => seen.push([req, res]) && res.json("ok"));
      const port = await portOf(createServer(quietExpress(express).use(inner)));
      for (let sent = 0; sent < 12; sent++) await send(port, "GET /");
      await eventually(() => seen[11][1].closed);
      for (const at of [0, 1]) expect(haveOneFastShape(seen[10][at], seen[11][at])).to.equal(true);
    });
  });
}

describe("a shadow", () => {
  it("knows the client's address", async () => {
    const app = loggedApp({ etag: true }).get("/", ({ req }) => [req.ip, req.raw.socket.localPort]);
    const move = migration(app, { stages: { "*": "shadow" } });
    const old = quietExpress().use(toExpress(move.link));
    const port = await listen(old.get("/", (_req, res) => res.json([HOST, port])));
    await send(port, "GET /");
    await eventually(() => move.report()[0].compared === 1);
    expect(move.report()[0].differences).to.equal(0);
  });
});

describe("a socket in memory", () => {
  it("lets go of its request once it has closed", async () => {
    const seen = [];
    const app = loggedApp().get("/", ({ req }) => seen.push(req.raw.socket, new WeakRef(req.raw)) && "ok");
    await (await app.fetch(new Request("http://localhost/"))).text();
    const [socket, request] = seen;
    await eventually(() => socket.closed);
    await new Promise(setImmediate);
    collect();
    expect(request.deref()).to.equal(undefined);
  });
});
