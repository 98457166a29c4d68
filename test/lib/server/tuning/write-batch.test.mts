import { AsyncLocalStorage } from "node:async_hooks";
import { Duplex, PassThrough } from "node:stream";
import timers from "node:timers";
import tlsClient from "node:tls";
import { expect } from "chai";
import { around } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { afterTest } from "../../../support/hooks.mjs";
import { eventually, loggedApp, signal, stopClock } from "../../../support/kit.mjs";
import { serveProgram } from "../../../support/program.mjs";
import { tls } from "../../../support/transports.mjs";
import { connect, HOST, send, serve } from "../../../support/wire.mjs";

const IDS = ["a", "b", "c"];

/** A link that keeps requests until all have come, and then lets them go on in one turn, in the order of `IDS`. */
function meetingPoint() {
  const [waiting, answered] = [new Map(), signal()];
  const link = ({ params, req }) => {
    const turn = signal();
    waiting.set(params.id, { turn, socket: req.raw.socket });
    if (waiting.size === IDS.length) {
      for (const id of IDS) waiting.get(id).turn.fire();
      // A tick that a promise's callback asks for comes when all promises have settled, and the turn is not over.
      queueMicrotask(() => process.nextTick(() => answered.fire(IDS.map((id) => waiting.get(id).socket))));
    }
    return turn;
  };
  return { link, answered };
}

/** All that a client hears for `GET /id`, and for any request that `more` begins. */
async function hear({ port }, options, id, more = "") {
  const socket = options.tls ? tlsClient.connect({ host: HOST, port, ca: tls().cert }) : connect(port).socket;
  let text = "";
  socket.on("error", () => {}).on("data", (data) => (text += data));
  socket.write(`GET /${id} HTTP/1.1\r\nHost: app.test\r\n${more ? `\r\n${more}Connection: close\r\n` : ""}\r\n`);
  await new Promise((resolve) => socket.on("close", resolve));
  return text;
}

const bodyOf = (text) => text.split("\r\n\r\n").at(-1);
const hasWaiting = (socket) => socket.writableLength > 0 && socket._bytesDispatched === 0;

for (const [transport, optionsOf] of Object.entries({
  TCP: () => ({}),
  TLS: () => ({ tls: tls() }),
  "the fallback from HTTP/2": () => ({ tls: tls(), http2: true }),
})) {
  describe(`responses of one turn, over ${transport}`, () => {
    let clock = { now: 0 };
    beforeEach(() => {
      clock = stopClock();
    });

    /** `inTurn` gets the sockets when all three have been answered. Gives all that each client heard. */
    async function together(links, inTurn, { before = [], more = "", off = {} } = {}) {
      const { link, answered } = meetingPoint();
      const app = loggedApp()
        .get("/next", () => "and the next")
        .get("/:id", ...before, link, ...links);
      const options = { ...optionsOf(), ...off };
      const server = await serve(app, options);
      const seen = answered.then((sockets) => inTurn(sockets, server));
      // The connections are kept alive, since a response that closes one does not wait.
      seen.then(() => setImmediate(() => server.close()));
      const texts = await Promise.all(IDS.map((id) => hear(server, options, id, more)));
      expect(app.errors).to.eql([]);
      return { bodies: texts.map(bodyOf), texts, seen: await seen };
    }

    const echo = ({ params }) => params.id;
    const whichWait = (sockets) => sockets.map(hasWaiting);

    it("go out together, but for the first, which does not wait", async () => {
      expect(await together([echo], whichWait)).to.deep.include({ bodies: IDS, seen: [false, true, true] });
    });

    it("go out together when they have no body", async () => {
      const { texts, seen } = await together([() => null], whichWait);
      expect(texts.map((text) => text.slice(0, 12))).to.eql(IDS.map(() => "HTTP/1.1 204"));
      expect(seen).to.eql([false, true, true]);
    });

    it("do not wait for each other when their handlers are slow", async () => {
      const slow = () => {
        clock.now += 5;
      };
      const waitingBefore = [];
      const sockets = [];
      const look = ({ req }) => void waitingBefore.push(sockets.push(req.raw.socket) && sockets.some(hasWaiting));
      const { bodies, seen } = await together([slow, look, echo], whichWait);
      expect([bodies, waitingBefore, seen]).to.eql([IDS, [false, false, false], [false, false, false]]);
    });

    it("do not wait when they are large", async () => {
      const { bodies, seen } = await together([({ params }) => params.id.repeat(20_000)], whichWait);
      expect([bodies, seen]).to.eql([IDS.map((id) => id.repeat(20_000)), [false, false, false]]);
    });

    it("go out together when Express code writes them itself, as text or as bytes", async () => {
      for (const bodyFor of [String, Buffer.from]) {
        const answer = fromExpress((req, res) => res.send(bodyFor(req.params.id)));
        expect(await together([answer], whichWait)).to.deep.include({ bodies: IDS, seen: [false, true, true] });
      }
    });

    it("do not wait when they are streams", async () => {
      const answer = fromExpress((req, res) => res.write(req.params.id) && res.end());
      expect((await together([answer], whichWait)).seen).to.eql([false, false, false]);
    });

    it("do not wait when batching is off", async () => {
      const off = { batch: false };
      expect(await together([echo], whichWait, { off })).to.deep.include({ bodies: IDS, seen: [false, false, false] });
    });

    it("are sent by Node's own close(), with the pipelined ones behind them", async function () {
      // Node cuts these with no batch too, since no TLS write is done within its turn.
      if (transport !== "TCP") this.skip();
      const more = "GET /next HTTP/1.1\r\nHost: app.test\r\n";
      const { bodies } = await together([echo], (_sockets, server) => void server.raw.close(), { more });
      expect(bodies).to.eql(IDS.map(() => "and the next"));
    });

    it("have the value that a shared object had when each was given", async () => {
      const shared = {};
      const { bodies } = await together([({ params }) => Object.assign(shared, params)], whichWait);
      expect(bodies).to.eql(IDS.map((id) => `{"id":"${id}"}`));
    });

    it("have the bytes that a shared buffer had when each was given", async () => {
      const shared = Buffer.alloc(1);
      expect((await together([({ params }) => shared.fill(params.id)], () => shared.fill("!"))).bodies).to.eql(IDS);
    });

    it("each finish in their own async context", async () => {
      const [storage, finished] = [new AsyncLocalStorage(), {}];
      const open = fromExpress((req, res, next) => {
        const { id } = req.params;
        res.on("finish", () => Object.assign(finished, { [id]: storage.getStore() }));
        storage.run(id, next);
      });
      expect((await together([open, echo], whichWait)).seen).to.eql([false, true, true]);
      expect(finished).to.eql({ a: "a", b: "b", c: "c" });
    });

    it("have ended, as far as middleware can tell", async () => {
      const responses = [];
      const note = fromExpress((_req, res, next) => responses.push(res) && next());
      const { seen } = await together([note, echo], () => responses.map((res) => res.headersSent && res.writableEnded));
      expect(seen).to.eql([true, true, true]);
    });

    it("are sent before their sockets are destroyed", async () => {
      const destroyAll = (sockets) => sockets.map((socket) => socket.destroy());
      expect((await together([echo], destroyAll)).bodies).to.eql(IDS);
    });

    it("are sent by a server that closes", async () => {
      expect((await together([echo], (_sockets, server) => server.close({ deadline: 0 }))).bodies).to.eql(IDS);
    });

    it("are sent when the deadline of a close comes in their turn", async () => {
      // Node's timers of one length that are due run in one go.
      const closing = [];
      let server = null;
      const waiting = [];
      const meet = () =>
        new Promise((resolve) => {
          if (waiting.push(resolve) < IDS.length) return;
          for (const go of waiting) setTimeout(go, 1);
          closing.push(server.close({ deadline: 1 }));
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
        });
      const options = optionsOf();
      server = await serve(loggedApp().get("/:id", meet, echo), options);
      const texts = await Promise.all(IDS.map((id) => hear(server, options, id)));
      await Promise.all(closing);
      expect(texts.map(bodyOf)).to.eql(IDS);
    });

    it("have the same bytes in a header that is not ASCII as one that does not wait", async () => {
      const name = ({ resHeaders }) => void resHeaders.set("content-disposition", 'attachment; filename="café.txt"');
      const { texts, seen } = await together([name, echo], whichWait);
      expect([texts.map((text) => /filename="(.*)"/.exec(text)[1]), seen]).to.eql([
        IDS.map(() => "café.txt"),
        [false, true, true],
      ]);
    });

    for (const encoding of ["utf8", "latin1", "base64"]) {
      it(`keep an encoding of ${encoding}`, async () => {
        const body = "é☃".repeat(300);
        const answer = ({ raw }) => raw.end(Buffer.from(body).toString(encoding), encoding);
        const { bodies, seen } = await together([answer], whichWait);
        expect([bodies, seen]).to.eql([IDS.map(() => body), [false, true, true]]);
      });
    }

    it("do not wait if a request was pipelined behind them, and come before its answer", async () => {
      const { texts, seen } = await together([echo], whichWait, { more: "GET /next HTTP/1.1\r\nHost: app.test\r\n" });
      const bodiesOf = (text) => text.split(/HTTP\/1\.1 200.*?\r\n\r\n/s).slice(1);
      expect(texts.map(bodiesOf)).to.eql(IDS.map((id) => [id, "and the next"]));
      expect(seen).to.eql([false, false, false]);
    });

    it("keep what Express code wrote and an around link added", async () => {
      const mark = around(async (_ctx, next) => (await next()).headers.set("x-mark", "1"));
      const answer = fromExpress((req, res) => res.send(req.params.id));
      const { texts, bodies } = await together([answer], whichWait, { before: [mark] });
      expect([bodies, texts.map((text) => text.includes("x-mark: 1"))]).to.eql([IDS, [true, true, true]]);
    });
  });
}

describe("a server that writes in batches", () => {
  it("answers while timers are faked", async () => {
    stopClock();
    const { port } = await serve(loggedApp().get("/", () => "ok"));
    const real = timers.setImmediate;
    const use = (setImmediate) => [globalThis, timers].map((owner) => Object.assign(owner, { setImmediate }));
    afterTest(() => use(real));
    use(() => {});
    const texts = [(await send(port, "GET /")).text, (await send(port, "GET /")).text];
    use(real);
    expect(texts).to.eql(["ok", "ok"]);
  });

  it("takes a connection that is no socket, and closes it", async () => {
    const server = await serve(loggedApp().get("/", () => Buffer.from("ok")));
    const [readable, writable] = [new PassThrough(), new PassThrough()];
    let text = "";
    writable.on("data", (data) => (text += data));
    server.raw.emit("connection", Duplex.from({ readable, writable }));
    readable.write("GET / HTTP/1.1\r\nHost: app.test\r\n\r\n");
    await eventually(() => text.endsWith("\r\n\r\nok"));
    await server.close();
    await eventually(() => writable.writableEnded);
  });

  /** Three requests are answered in one turn, in another process. `before` runs first there, and `after` in that turn. */
  async function answersOfProcess({ before = "", after = "", onFinish = "" }) {
    const { port } = await serveProgram(`
      ${before};
      performance.now = () => 0;
      const waiting = [];
      let finished = 0;
      const meet = ({ raw }) => new Promise((go) => {
        raw.on("finish", () => { if (++finished === 3) { ${onFinish} } });
        if (waiting.push(go) < 3) return;
        for (const one of waiting) one();
        queueMicrotask(() => process.nextTick(() => { ${after} }));
      });
      const app = new (require("ratpack-ts").App)().get("/:id", meet, ({ params }) => params.id)`);
    const headers = { connection: "keep-alive" };
    return (await Promise.all(IDS.map((id) => send(port, `GET /${id}`, { headers })))).map(({ text }) => text);
  }

  for (const name of ["SIGTERM", "SIGKILL"]) {
    it(`has sent each response that has finished when ${name} comes`, async () => {
      expect(await answersOfProcess({ onFinish: `process.kill(process.pid, "${name}")` })).to.eql(IDS);
    });
  }

  it("sends what it has answered when the process exits", async () => {
    expect(await answersOfProcess({ after: "process.exit()" })).to.eql(IDS);
  });

  it("answers if timers were faked before it was loaded", async () => {
    const before = 'require("node:test").mock.timers.enable({ apis: ["setImmediate"] })';
    expect(await answersOfProcess({ before })).to.eql(IDS);
  });
});
