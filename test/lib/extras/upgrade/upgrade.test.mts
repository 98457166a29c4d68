import { once } from "node:events";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import compression from "compression";
import session from "express-session";
import morgan from "morgan";
import { around, HttpError, pass, recover, reply } from "ratpack-ts";
import { expressRequest, fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { upgrade } from "ratpack-ts/upgrade";
import { eventually, fail, loggedApp, signal, stalled } from "../../../support/kit.mjs";
import { transports } from "../../../support/transports.mjs";
import { accept, clientsOf, echo, frame, handshake, places, routed, watching } from "./kit.mjs";

const SWITCHED = "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n";

/** A guard that waits for `open.fire()`. `entered` gives its request's signal. */
function gate() {
  const [entered, open] = [signal(), signal()];
  const link = async ({ req }) => {
    entered.fire(req.signal);
    await open;
  };
  return { entered, open, link };
}

const leavings = Object.entries({
  "hangs up": (peer) => peer.socket.end(),
  resets: (peer) => peer.tcp.resetAndDestroy(),
  "sends a frame and hangs up": (peer) => peer.socket.end(frame("early")),
});

for (const [name, place] of Object.entries(places)) {
  describe(`upgrade(), ${name}`, () => {
    const start = (app) => routed(place(app));

    it("gives the handler state and params, and the links outside and the log a 101", async () => {
      const statuses = [];
      let aborts = null;
      const room = upgrade(({ req, state, params }, socket, head) => {
        aborts = req.signal;
        accept(req.raw, socket, head, `${state.user} ${params.room} `);
      });
      const app = loggedApp().get("/:room", watching(statuses), () => pass({ user: "ada" }), room, fail);
      const server = await start(app);
      const client = await server.knock("/red");
      expect(await client.say("hi")).to.equal("ada red hi");
      expect(statuses).to.eql([101]);
      expect(app.lines.map(({ path, status }) => [path, status])).to.eql([["/red", 101]]);
      client.ws.close();
      await server.emptied();
      expect([app.lines.length, app.errors, aborts.aborted]).to.eql([1, [], false]);
    });

    it("sends a refusal with its headers and body, and closes the connection", async () => {
      const refusal = () => reply({ why: "no" }, { status: 403, headers: { "x-why": "no", connection: "keep-alive" } });
      const server = await start(loggedApp().get("/", refusal, echo));
      const peer = server.dial(handshake());
      await peer.heard('{"why":"no"}');
      expect(peer.text).to.match(/^HTTP\/1.1 403 .*x-why: no/is);
      await server.emptied();
      expect((await server.knock("/missing")).status).to.equal(404);
    });

    it("sends a refusal that is a stream larger than the buffers", async () => {
      const chunks = Array(64).fill("x".repeat(65_536));
      const server = await start(loggedApp().get("/", () => reply(Readable.from(chunks), { status: 403 }), echo));
      const { status, headers, text } = await server.knock();
      expect([status, headers.connection, text.length]).to.eql([403, "close", 64 * 65_536]);
    });

    it("releases the stream of a refusal whose client leaves", async () => {
      const body = stalled();
      const server = await start(loggedApp().get("/", () => reply(body, { status: 403 }), echo));
      const peer = server.dial(handshake());
      await peer.heard("first");
      peer.socket.end();
      await eventually(() => body.destroyed);
      await server.emptied();
    });

    it("keeps the bytes that come while a guard runs, in order", async () => {
      const { entered, open, link } = gate();
      const peer = (await start(loggedApp().get("/", link, echo))).dial(
        Buffer.concat([Buffer.from(handshake()), frame("one")]),
      );
      await entered;
      peer.socket.write(Buffer.concat([...Array(3000).fill(frame("x".repeat(100))), frame("last")]));
      await sleep(20);
      open.fire();
      await peer.heard("last");
      expect(peer.text).to.match(/\r\n\r\n..one(..x{100}){3000}..last$/s);
    });

    for (const [leaves, leave] of leavings) {
      it(`calls no handler for a client that ${leaves} while a guard runs`, async () => {
        const { entered, open, link } = gate();
        const statuses = [];
        const app = loggedApp().get("/", watching(statuses), link, upgrade(fail));
        const server = await start(app);
        const peer = server.dial(handshake());
        const aborted = once(await entered, "abort");
        leave(peer);
        await Promise.all([aborted, server.emptied()]);
        open.fire();
        await eventually(() => statuses.length > 0);
        expect([statuses, app.lines.map(({ status }) => status), app.errors]).to.eql([[499], [499], []]);
      });

      it(`ends the chain for a client that ${leaves} before the handler answers`, async () => {
        const [statuses, entered] = [[], signal()];
        const silent = upgrade(({ req }) => entered.fire(req.signal));
        const server = await start(loggedApp().get("/", watching(statuses), silent));
        const peer = server.dial(handshake());
        const aborted = once(await entered, "abort");
        leave(peer);
        await Promise.all([aborted, server.emptied(), eventually(() => statuses.length > 0)]);
        expect(statuses).to.eql([499]);
      });

      it(`frees the socket of a client that ${leaves} after the handshake`, async () => {
        const bare = upgrade((_ctx, socket) => socket.resume().write(SWITCHED));
        const server = await start(loggedApp().get("/", bare));
        const peer = server.dial(handshake());
        await peer.heard("101");
        leave(peer);
        await server.emptied();
      });
    }

    it("loses no bytes that come before a slow handler answers", async () => {
      const [entered, open] = [signal(), signal()];
      const slow = upgrade(async ({ req }, socket, head) => {
        entered.fire();
        await open;
        accept(req.raw, socket, head);
      });
      const peer = (await start(loggedApp().get("/", slow))).dial(handshake());
      await entered;
      peer.socket.write(frame("one"));
      await sleep(20);
      open.fire();
      peer.socket.write(frame("two"));
      await peer.heard("two");
      expect(peer.text).to.match(/\r\n\r\n..one..two$/s);
    });

    it("answers in HTTP for a handler that fails before it has answered", async () => {
      const app = loggedApp()
        .get(
          "/throws",
          upgrade(() => fail()),
        )
        .get(
          "/rejects",
          upgrade(() => sleep(1).then(() => Promise.reject(new HttpError(403)))),
        )
        .get(
          "/returns",
          upgrade(() => new HttpError(409)),
        )
        .get(
          "/recovers",
          upgrade(() => fail()),
          recover(() => reply("later", { status: 503 })),
        );
      const server = await start(app);
      const answers = await Promise.all(["/throws", "/rejects", "/returns", "/recovers"].map((at) => server.knock(at)));
      expect(answers.map(({ status }) => status)).to.eql([500, 403, 409, 503]);
      await server.emptied();
    });

    it("logs the error of a handler that has answered, and closes its socket", async () => {
      const broken = upgrade((_ctx, socket) => socket.write(SWITCHED) && fail("late"));
      const app = loggedApp().get("/", broken);
      const server = await start(app);
      const peer = server.dial(handshake());
      await once(peer.socket, "end");
      await server.emptied();
      expect([peer.text, app.errors.map(({ message }) => message)]).to.eql([SWITCHED, ["late"]]);
    });

    it("closes the socket if a link outside fails after the handshake", async () => {
      const broken = around((_ctx, next) => next().then(() => fail()));
      const server = await start(loggedApp().get("/", broken, echo));
      const peer = server.dial(handshake());
      await peer.heard("101");
      await server.emptied();
      expect(peer.text).not.to.include("500");
    });

    it("does not make links outside wait for a handler that lasts as long as its socket", async () => {
      const statuses = [];
      const lasting = upgrade(async ({ req }, socket, head) => {
        accept(req.raw, socket, head);
        await once(socket, "close");
      });
      const client = await (await start(loggedApp().get("/", watching(statuses), lasting))).knock();
      expect([await client.say("hi"), statuses]).to.eql(["hi", [101]]);
    });

    it("lets a link outside answer for a handler that takes too long", async () => {
      const impatient = around((_ctx, next) => Promise.race([next(), sleep(5, reply("slow", { status: 504 }))]));
      const server = await start(
        loggedApp().get(
          "/",
          impatient,
          upgrade(() => {}),
        ),
      );
      expect(await server.knock()).to.include({ status: 504, text: "slow" });
      await server.emptied();
    });

    const enclosures = {
      "no link": (sessions) => [sessions],
      "an around link": (sessions, statuses) => [watching(statuses), sessions],
      "an around link after it": (sessions, statuses) => [sessions, watching(statuses)],
      "two around links": (sessions, statuses) => [watching(statuses), sessions, watching([])],
      "two holds": (sessions, statuses) => [watching(statuses), fromExpress(compression()), watching([]), sessions],
      "a Koa link": (sessions, statuses) => [
        fromKoa((ctx, next) => next().then(() => statuses.push(ctx.status))),
        sessions,
      ],
    };
    for (const [enclosure, linksOf] of Object.entries(enclosures)) {
      it(`saves the session and reports the handler's own status, with ${enclosure}`, async () => {
        const [statuses, logged, store] = [[], [], new session.MemoryStore()];
        const sessions = fromExpress([
          morgan(":status", { stream: { write: (line) => logged.push(Number(line)) } }),
          session({ secret: "test", resave: false, saveUninitialized: false, store }),
        ]);
        const note = (ctx) => void Object.assign(expressRequest(ctx).session, { seen: true });
        const app = loggedApp().get("/", ...linksOf(sessions, statuses), note, echo);
        const server = await start(app);

        const peer = server.dial(Buffer.concat([Buffer.from(handshake()), frame("hi")]));
        await eventually(() => app.lines.length === 1);
        expect(Object.values(store.sessions).join()).to.include('"seen":true');
        peer.socket.write(frame("again"));
        await peer.heard("again");
        expect(peer.text).to.match(/^HTTP\/1.1 101 [^\r]*(\r\n[^\r]+)+\r\n\r\n..hi..again$/s);

        await server.dial(handshake("/", { key: "bad" })).heard("HTTP/1.1 400");
        await eventually(() => app.lines.length === 2);
        expect([app.lines.map(({ status }) => status), app.errors, logged[0]]).to.eql([[101, 400], [], 101]);
        expect(statuses).to.eql(enclosure === "no link" ? [] : [101, 400]);
      });
    }

    it("keeps the socket when links set headers on their way out", async () => {
      const late = around(async ({ resHeaders }, next) => {
        (await next()).headers.set("x-a", "1");
        resHeaders.set("x-b", "2");
      });
      const cookie = fromKoa((ctx, next) => next().then(() => ctx.cookies.set("seen", "yes")));
      const app = loggedApp().get("/native", late, echo).get("/koa", cookie, echo);
      const server = await start(app);
      expect([await (await server.knock("/native")).say("hi"), app.errors]).to.eql(["hi", []]);
      expect(await (await server.knock("/koa")).say("hi")).to.equal("hi");
    });

    it("lets Express middleware behind an around link refuse", async () => {
      const statuses = [];
      const guard = fromExpress((_req, res) => res.status(401).send("who?"));
      const server = await start(loggedApp().get("/", watching(statuses), guard, echo));
      expect(await server.knock()).to.include({ status: 401, text: "who?" });
      expect(statuses).to.eql([401]);
    });

    it("names routeUpgrades if it was not called", async () => {
      const said = recover((error) => reply(error.message, { status: 500 }));
      const server = clientsOf(await place(loggedApp().get("/", echo, said)));
      expect((await server.knock()).text).to.include("routeUpgrades(server)");
    });
  });
}

describe("upgrade()", () => {
  for (const [name, transport] of Object.entries(transports)) {
    it(`answers a plain request with 426, over ${name}`, async () => {
      const { status, headers } = await (await transport(loggedApp().get("/", echo)))("GET /");
      // Only HTTP/1 has headers about the connection.
      expect([status, headers.upgrade]).to.eql([426, /^(HTTP\/2|fetch|TestApp)/.test(name) ? undefined : "websocket"]);
    });
  }

  it("answers 426 under fetch, whatever the request asks for", async () => {
    const call = await transports.fetch(loggedApp().get("/", echo));
    expect((await call("GET /", { headers: { connection: "upgrade", upgrade: "websocket" } })).status).to.equal(426);
  });

  it("does not take a socket on which a response has begun", async () => {
    const begin = fromExpress((_req, res, next) => res.write("begun") && next());
    const app = loggedApp().get("/", begin, echo);
    const server = await routed(places.served(app));
    const peer = server.dial(handshake());
    await once(peer.socket, "end");
    expect(peer.text).not.to.include("Switching");
    expect(app.errors[0].message).to.include("a response has begun");
  });

  it("takes only a function", () => {
    expect(() => upgrade({})).to.throw(TypeError, "upgrade() takes a function of (ctx, socket, head)");
  });
});
