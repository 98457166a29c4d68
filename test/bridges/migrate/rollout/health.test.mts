import { once } from "node:events";
import http from "node:http";
import { Readable } from "node:stream";
import { expect } from "chai";
import { events, HttpError, reply } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { routeUpgrades, upgrade } from "ratpack-ts/upgrade";
import { WebSocket, WebSocketServer } from "ws";
import { quietExpress } from "../../../support/frameworks.mjs";
import { afterTest } from "../../../support/hooks.mjs";
import { eventually, fail, loggedApp, signal, stalled } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { hosts } from "../../../support/places.mjs";
import { connect, HOST, listen, send, serve } from "../../../support/wire.mjs";
import { PLACEMENTS } from "../placements.mjs";

const BIG = Buffer.alloc(16 * 2 ** 20, "x");
const ignore = () => {};
const head = (path, ...headers) => [`GET ${path} HTTP/1.1`, "Host: app.test", ...headers, ""];

/** A migration of `app`. `outcomes(count)` waits for that many answers, and gives their statuses and the report's sums. */
function watched(app, options = {}) {
  const answers = [];
  const move = migration(app, { stages: { "*": "live" }, onAnswer: (answer) => answers.push(answer), ...options });
  const outcomes = async (count = 1, side = "ratpack") => {
    await eventually(() => answers.length >= count);
    const sum = (kind) => move.report().reduce((total, row) => total + row[kind][side], 0);
    expect(answers.map((answer) => answer.side)).to.eql(Array(count).fill(side));
    return { statuses: answers.map(({ status }) => status), failed: sum("failed"), refused: sum("refused") };
  };
  return { move, answers, outcomes, front: loggedApp().use(move.link) };
}

const oneRoute = (...links) => watched(loggedApp().get("/", ...links));
const well = (...statuses) => ({ statuses, failed: 0, refused: 0 });
const failed = (status) => ({ statuses: [status], failed: 1, refused: 0 });

function newSide(handler) {
  return oneRoute(fromConnect(handler));
}

function oldSide(handler) {
  const trial = watched(
    loggedApp().get("/", () => "new"),
    { stages: { "*": "off" } },
  );
  trial.front.use(fromExpress(quietExpress().get("/", handler)));
  return { ...trial, outcomes: () => trial.outcomes(1, "legacy") };
}

everywhere("a migration's health", (place, { runsExpress }) => {
  it("counts 5xx as failed and 4xx as refused, and neither HEAD, 204, 304 nor a big body", async () => {
    const app = loggedApp()
      .get("/throws", () => fail())
      .get("/refuses", () => Promise.reject(new HttpError(403)))
      .get("/big", () => BIG)
      .get("/stream", () => Readable.from(["a", "b"]))
      .get("/:status", ({ params }) => reply("text", { status: Number(params.status) }));
    const { front, outcomes } = watched(app);
    const { call } = await place(front);
    const lines = ["GET /throws", "GET /503", "GET /refuses", "GET /404", "GET /204", "GET /304", "GET /big"];
    const statuses = [];
    for (const line of [...lines, "HEAD /big", "GET /stream", "HEAD /stream"]) statuses.push((await call(line)).status);
    expect(statuses).to.eql([500, 503, 403, 404, 204, 304, 200, 200, 200, 200]);
    expect(await outcomes(10)).to.eql({ statuses, failed: 2, refused: 2 });
  });

  for (const [how, error] of [
    ["fails", new Error("lost")],
    ["is destroyed", undefined],
  ]) {
    it(`counts a body that ${how} after the head as failed`, async () => {
      const body = stalled();
      const { front, outcomes } = oneRoute(() => body);
      const request = (await place(front)).start("GET /");
      request.upload.end();
      await once((await request.response).body, "data");
      body.destroy(error);
      expect(await outcomes()).to.eql(failed(200));
    });
  }

  it("counts a client that leaves before the head as neither, though the route then throws", async () => {
    const arrived = signal();
    const { front, outcomes } = oneRoute(async ({ req }) => {
      arrived.fire();
      await once(req.signal, "abort");
      fail();
    });
    const request = (await place(front)).start("GET /");
    request.upload.end();
    await arrived;
    request.cancel();
    expect(await outcomes()).to.eql(well(499));
  });

  it("counts a client that leaves in its upload as neither", async () => {
    const arrived = signal();
    const read = ({ req }) => {
      arrived.fire();
      return req.text();
    };
    const { front, outcomes } = watched(loggedApp().post("/", read));
    const request = (await place(front)).start("POST /", { "content-length": "100" });
    request.upload.write("part");
    await arrived;
    request.cancel();
    expect(await outcomes()).to.eql(well(499));
  });

  for (const [what, body] of Object.entries({
    "a stream": () => stalled(),
    "a big body": () => BIG,
    "an event stream": () => events(stalled().setEncoding("utf8")),
  })) {
    it(`counts a client that leaves ${what} as neither`, async () => {
      const { front, outcomes } = oneRoute(body);
      const request = (await place(front)).start("GET /");
      request.upload.end();
      await request.response;
      request.cancel();
      expect(await outcomes()).to.eql(well(200));
    });
  }

  it("counts an event stream that ends as well", async () => {
    const { front, outcomes } = oneRoute(() => events(["a", "b"]));
    await (await place(front)).call("GET /");
    expect(await outcomes()).to.eql(well(200));
  });

  for (const [side, make] of runsExpress ? Object.entries({ new: newSide, old: oldSide }) : []) {
    for (const [how, breakOff] of Object.entries({
      "res.destroy()": (res) => res.destroy(),
      "res.destroy(error)": (res) => res.destroy(new Error("lost")),
      "socket.destroy()": (res) => res.socket.destroy(),
      "socket.destroy(error)": (res) => res.socket.destroy(new Error("lost")),
    })) {
      it(`counts ${how} on the ${side} side as failed, before the head`, async () => {
        const { front, outcomes } = make((_req, res) => void breakOff(res));
        (await place(front)).start("GET /").upload.end();
        expect(await outcomes()).to.eql(failed(500));
      });
    }
  }

  // Of one of Node's own HTTP/2 streams that was closed with no error, it cannot be told which end did so.
  if (runsExpress)
    it("counts an old Koa route that destroys its response as failed", async () => {
      const { front, outcomes } = watched(loggedApp());
      front.use(fromKoa((ctx) => void ctx.res.destroy()));
      (await place(front)).start("GET /").upload.end();
      expect(await outcomes(1, "legacy")).to.eql(failed(500));
    });

  if (!runsExpress) return;
  it("counts an Express route that fails after its head as failed", async () => {
    const heard = signal();
    const { front, outcomes } = oldSide((_req, res, next) => {
      res.write("part");
      heard.then(() => next(new Error("lost")));
    });
    const request = (await place(front)).start("GET /");
    request.upload.end();
    await request.response;
    heard.fire();
    expect(await outcomes()).to.eql(failed(200));
  });
});

for (const [name, host] of hosts) {
  describe(`a migration's health on a bare connection, ${name}`, () => {
    it("counts Connection: close, HTTP/1.0 and a client that half closes as well", async () => {
      const { front, outcomes } = oneRoute(({ req }) => (req.query.get("big") ? BIG : "small"));
      const port = await listen(host(front));
      await send(port, "GET /?big=1", { headers: { connection: "close" } });
      await connect(port, ...head("/", "Connection: close"), "").heard("small");
      await connect(port, "GET / HTTP/1.0", "", "").heard("small");
      connect(port, ...head("/"), "").socket.end();
      expect(await outcomes(4)).to.include({ failed: 0, refused: 0 });
    });

    it("counts each pipelined answer once", async () => {
      const app = loggedApp().get("/:status", ({ params }) => reply("text", { status: Number(params.status) }));
      const { front, outcomes } = watched(app);
      connect(await listen(host(front)), ...head("/200"), ...head("/500"), ...head("/404"), ...head("/201"), "");
      expect(await outcomes(4)).to.eql({ statuses: [200, 500, 404, 201], failed: 1, refused: 1 });
    });

    it("counts no answer as failed that waited behind another when its client left", async () => {
      const arrived = signal();
      const app = loggedApp()
        .get("/slow", ({ req }) => once(req.signal, "abort"))
        .get("/quick", () => arrived.fire() ?? "quick");
      const { front, outcomes } = watched(app);
      const { socket } = connect(await listen(host(front)), ...head("/slow"), ...head("/quick"), "");
      await arrived;
      socket.resetAndDestroy();
      expect(await outcomes(2)).to.include({ failed: 0, refused: 0 });
    });

    async function withUpgrades(...links) {
      const trial = oneRoute(...links);
      const target = host(trial.front);
      const server = target.serve ? (await serve(target)).raw : http.createServer(target.callback?.() ?? target);
      if (!target.serve) {
        afterTest(() => void server.close());
        await once(server.listen(0, HOST), "listening");
      }
      routeUpgrades(server);
      return { ...trial, dial: () => new WebSocket(`ws://${HOST}:${server.address().port}`).on("error", ignore) };
    }

    it("counts a WebSocket as well, however it ends", async () => {
      const sockets = new WebSocketServer({ noServer: true });
      const { dial, outcomes } = await withUpgrades(
        upgrade(({ req }, socket, first) =>
          sockets.handleUpgrade(req.raw, socket, first, (peer) => {
            peer.on("error", ignore).on("message", () => peer.terminate());
          }),
        ),
      );
      for (const end of [(peer) => peer.close(), (peer) => peer.terminate(), (peer) => peer.send("drop me")]) {
        const peer = dial();
        await once(peer, "open");
        end(peer);
        await once(peer, "close");
      }
      expect(await outcomes(3)).to.eql(well(101, 101, 101));
    });

    it("counts a WebSocket that a guard turns away as refused", async () => {
      const { dial, outcomes } = await withUpgrades(() => Promise.reject(new HttpError(401)), upgrade(ignore));
      dial();
      expect(await outcomes()).to.eql({ statuses: [401], failed: 0, refused: 1 });
    });

    it("counts an ordinary answer to a request for an upgrade as well", async () => {
      const { dial, outcomes } = await withUpgrades(() => "page");
      dial();
      expect(await outcomes()).to.eql(well(200));
    });
  });
}

for (const [name, place] of PLACEMENTS) {
  describe(`onAnswer, ${name}`, () => {
    it("hears of both sides, of unmoved routes and of misses, once each", async () => {
      const app = loggedApp()
        .get("/new/:id", () => fail())
        .get("/shadowed", () => fail());
      const { move, answers } = watched(app, { stages: { "*": "live", "GET /shadowed": "shadow" } });
      const port = await listen(place([move.link], ["GET /shadowed", "GET /old/:id"]));
      for (const path of ["/new/1", "/shadowed", "/old/1", "/nothing"]) await send(port, `GET ${path}`);
      await eventually(() => answers.length === 4 && move.report()[1].compared === 1);
      expect(answers.map(({ ms, ...rest }) => ({ ...rest, hasTime: ms >= 0 }))).to.eql([
        { route: "GET /new/:id", side: "ratpack", status: 500, hasTime: true },
        { route: "GET /shadowed", side: "legacy", status: 200, hasTime: true },
        { route: "GET /old/:id", side: "legacy", status: 200, hasTime: true },
        { route: "GET (no route)", side: "legacy", status: 404, hasTime: true },
      ]);
      expect(move.report()[1].failed).to.eql({ ratpack: 0, legacy: 0 });
    });

    it("is logged if it throws or rejects, and the answer still counts", async () => {
      const [app, outer] = [loggedApp().get("/:id", () => "new"), loggedApp()];
      const faults = [() => fail("thrown"), async () => fail("rejected")];
      const move = migration(app, { stages: { "*": "live" }, onAnswer: () => faults.shift()() });
      const port = await listen(place([move.link], [], outer));
      const logged = [];
      const { error } = console;
      console.error = (...parts) => logged.push(parts);
      afterTest(() => Object.assign(console, { error }));
      expect([(await send(port, "GET /1")).text, (await send(port, "GET /2")).text]).to.eql(["new", "new"]);
      await eventually(() => app.errors.length + outer.errors.length + logged.length === 2);
      expect(move.report()[0].ratpack).to.equal(2);
    });
  });
}

describe("the printed report", () => {
  it("shows failures once there are any, and fits 80 columns with long routes", async () => {
    const long = "/api/v2/organisations/:organisation/projects/:project/deployments/:id";
    const app = loggedApp()
      .post("/orders", () => fail())
      .get(long, () => "new");
    const { move, front, outcomes } = watched(app);
    expect(`${move.report()}`).not.to.include("failed");
    const port = await listen(front);
    for (let sent = 0; sent < 13; sent++) await send(port, "POST /orders");
    await outcomes(13);
    const table = `${move.report()}`;
    expect(table)
      .to.match(/^route .* failed /)
      .and.match(/^POST \/orders +live +13 +0 +13\/0 /m)
      .and.include(long);
    expect(table.split("\n").filter(({ length }) => length > 80)).to.eql([]);
  });
});
