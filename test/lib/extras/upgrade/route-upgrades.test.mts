import { once } from "node:events";
import { Readable } from "node:stream";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import express from "express";
import { HttpError } from "ratpack-ts";
import { routeUpgrades, upgrade } from "ratpack-ts/upgrade";
import { Server as SocketIo } from "socket.io";
import { io } from "socket.io-client";
import { WebSocketServer } from "ws";
import { afterTest } from "../../../support/hooks.mjs";
import { eventually, loggedApp, signal } from "../../../support/kit.mjs";
import { HOST, serve } from "../../../support/wire.mjs";
import { accept, clientsOf, echo, frame, handshake, places, routed } from "./kit.mjs";

const get = (path) => `GET ${path} HTTP/1.1\r\nHost: app.test\r\n\r\n`;
const post = (protocol, framing) =>
  `POST /text HTTP/1.1\r\nHost: app.test\r\nConnection: Upgrade\r\nUpgrade: ${protocol}\r\n${framing}\r\n\r\n`;
const statusesIn = ({ text }) => [...text.matchAll(/HTTP\/1\.1 (\d+)/g)].map(([, status]) => Number(status));
const sample = () =>
  loggedApp()
    .get("/", echo)
    .post("/text", async ({ req }) => `got ${await req.text()}.`);

for (const [name, place] of Object.entries(places)) {
  describe(`routeUpgrades(), ${name}`, () => {
    for (const protocol of ["h2c", "websocket"]) {
      it(`reads the body of a request that offers ${protocol}, and keeps the connection`, async () => {
        const entered = signal();
        const server = await routed(place(loggedApp().use(() => entered.fire(), sample())));
        const peer = server.dial(`${post(protocol, "Content-Length: 5")}he`);
        await entered;
        peer.socket.write("llo");
        await peer.heard("got hello.");
        peer.socket.write(`${post(protocol, "Transfer-Encoding: chunked")}3\r\nbye\r\n0\r\n\r\n`);
        await peer.heard("got bye.");
        peer.socket.write(handshake());
        await peer.heard("101 Switching");
      });
    }

    it("gives no socket for h2c, HTTP/1.0, a request with a body, or one with no host", async () => {
      const server = await routed(place(sample()));
      const cases = [
        [handshake().replace("websocket", "h2c"), 426],
        [handshake().replace("HTTP/1.1", "HTTP/1.0"), 426],
        [`${handshake("/", { more: ["Content-Length: 2"] })}hi`, 400],
        [handshake().replace("Host: app.test\r\n", ""), server.raw.requireHostHeader ? 400 : 426],
      ];
      for (const [request, status] of cases) {
        const peer = server.dial(request);
        await peer.heard("\r\n\r\n");
        expect(statusesIn(peer), request).to.eql([status]);
      }
    });

    it("answers pipelined requests first, however large", async () => {
      const app = sample()
        .get("/slow", () => nextTurn("slow"))
        .get("/large", () => Readable.from([...Array(32).fill("x".repeat(65_536)), "done"]));
      const sent = Buffer.concat([Buffer.from(get("/slow") + get("/large") + handshake()), frame("hello")]);
      const peer = (await routed(place(app))).dial(sent);
      await peer.heard("hello");
      expect(statusesIn(peer)).to.eql([200, 200, 101]);
      expect(peer.text).to.include("done\r\n0\r\n\r\nHTTP/1.1 101");
    });

    it("reads again from a connection that Node paused behind a large response", async () => {
      const app = sample().get("/large", () => Buffer.alloc(2 ** 18));
      const peer = (await routed(place(app))).dial(get("/large") + get("/large") + get("/missing") + handshake());
      await peer.heard("101 Switching");
      peer.socket.write(frame("hello"));
      await peer.heard("hello");
    });

    it("frees a connection that is reset while its upgrade waits behind another request", async () => {
      const entered = signal();
      const server = await routed(place(sample().get("/never", () => new Promise(entered.fire))));
      const peer = server.dial(get("/never") + handshake());
      await entered;
      peer.tcp.resetAndDestroy();
      await server.emptied();
    });

    it("ends quiet, busy and stalled sockets when the server closes", async () => {
      const flood = upgrade((_ctx, socket) => socket.write(Buffer.alloc(16 * 2 ** 20)));
      const server = await routed(place(sample().get("/flood", flood)));
      const [quiet, busy] = [await server.knock(), await server.knock()];
      busy.ws.on("message", () => busy.ws.send("more")).send("more");
      const stalled = server.dial(handshake("/flood"));
      await once(stalled.socket, "data");
      stalled.socket.pause();
      await Promise.all([server.close(), quiet.closed, busy.closed]);
    });

    it("turns a handshake away if the server closes while a guard runs", async () => {
      const entered = signal();
      const server = await routed(place(loggedApp().get("/", () => new Promise(entered.fire), echo)));
      const answer = server.knock();
      await entered;
      await server.close();
      expect((await answer).status).to.equal(503);
    });
  });
}

describe("routeUpgrades()", () => {
  const guarded = () => loggedApp().use(() => new HttpError(401));

  it("lets a close frame out that is sent just before the server closes", async () => {
    const wss = new WebSocketServer({ noServer: true });
    const link = upgrade(({ req }, socket, head) => wss.handleUpgrade(req.raw, socket, head, () => {}));
    const server = await routed(places.served(loggedApp().get("/", link)));
    const { closed } = await server.knock();
    for (const ws of wss.clients) ws.close(1001);
    await server.close();
    expect(await closed).to.equal(1001);
  });

  it("keeps every timeout off an open socket", async () => {
    const opened = signal();
    const bare = upgrade((_ctx, socket) => opened.fire(socket.pipe(socket)));
    // A short timeout makes the server look often. None can run out until the socket is open.
    const server = await routed(places.served(loggedApp().get("/", bare), { requestTimeout: 40 }));
    Object.assign(server.raw, { requestTimeout: 0, headersTimeout: 0, keepAliveTimeout: 60_000, timeout: 60_000 });
    const peer = server.dial(get("/missing") + handshake());
    const socket = await opened;
    Object.assign(server.raw, { requestTimeout: 1, headersTimeout: 1 });
    await server.dial("GET / HTTP/1.1\r\n").heard(" 408 ");
    peer.socket.write("still here");
    await peer.heard("still here");
    expect(socket.timeout).to.equal(0);
  });

  it("applies server.timeout to a guard that never ends", async () => {
    const entered = signal();
    const guard = ({ req }) => new Promise(() => entered.fire(req.raw.socket));
    const server = await routed(places.served(loggedApp().get("/", guard, echo)));
    server.raw.setTimeout(60_000);
    const peer = server.dial(handshake());
    const socket = await entered;
    expect(socket.timeout).to.equal(60_000);
    socket.setTimeout(1);
    await once(peer.socket, "end");
  });

  it("stops reading from a client that floods it while a guard runs", async () => {
    const entered = signal();
    const guard = ({ req }) => new Promise(() => entered.fire(req.raw.socket));
    const peer = (await routed(places.served(loggedApp().get("/", guard, echo)))).dial(handshake());
    const socket = await entered;
    peer.socket.write(Buffer.alloc(8 * 2 ** 20));
    await eventually(() => socket.isPaused());
    expect(socket.bytesRead).to.be.below(2 ** 20);
  });

  it("handles a request once if it is called twice, and keeps the prefixes of both calls", async () => {
    const app = sample();
    const server = await routed(places.served(app), { skip: ["/a"] });
    routeUpgrades(server.raw, { skip: ["/b/"] });
    server.raw.on("upgrade", (req, socket, head) => accept(req, socket, head, "other "));
    const said = [];
    for (const path of ["/", "/a", "/b"]) said.push(await (await server.knock(path)).say("hi"));
    expect([said, app.lines.length]).to.eql([["hi", "other hi", "other hi"], 1]);
  });

  it("loses no body on a connection that is older than the call", async () => {
    const server = clientsOf(await places.served(sample()));
    const peer = server.dial(get("/missing"));
    await peer.heard("Not Found");
    routeUpgrades(server.raw);
    peer.socket.write(`${post("h2c", "Content-Length: 2")}hi`);
    await peer.heard(server.raw.shouldUpgradeCallback ? "got hi." : "503");
  });

  it("gives other listeners only what is under a prefix in every reading", async () => {
    const server = await routed(places.served(guarded()), { skip: ["/free"] });
    server.raw.prependListener("upgrade", accept);
    const statusOf = async (path) => {
      const peer = server.dial(handshake(path));
      await peer.heard("\r\n\r\n");
      return statusesIn(peer);
    };
    for (const path of ["/free", "/free/", "/free?to=/../a", "/free/a%20b/..c"]) {
      expect(await statusOf(path), path).to.eql([101]);
    }
    const escapes = ["/free/../a", "/free/%2E%2e/a", "/free/..%2fa", "/free/a\\..\\..\\a", "/free/..", "/free/..?a"];
    for (const path of ["/", "/freedom", "/free.a", "/FREE", "//free", "/a/free", "/a?/free", ...escapes]) {
      expect(await statusOf(path), path).to.eql([401]);
    }
  });

  it("answers 404 for a skipped path if the server has no other listener", async () => {
    const server = await routed(places.served(guarded()), { skip: ["/free"] });
    await server.dial(handshake("/free")).heard("404");
    await server.emptied();
  });

  it("closes a skipped socket that no listener takes, but not one that a listener is working on", async () => {
    const server = await routed(places.served(guarded()), { skip: ["/free"] });
    const taken = signal();
    server.raw.on("upgrade", (req, socket, head) => {
      if (req.url !== "/free/slow") return;
      socket.on("error", () => {});
      taken.fire(() => accept(req, socket, head));
    });
    const slow = server.knock("/free/slow");
    const finish = await taken;
    const reset = server.dial(handshake("/free/reset"));
    await once(server.raw, "upgrade");
    reset.tcp.resetAndDestroy();
    expect((await server.knock("/free/other")).status).to.equal(404);
    finish();
    expect(await (await slow).say("hi")).to.equal("hi");
  }).timeout(10_000);

  it("shares a host's server with socket.io, which does not cut a slow guard", async () => {
    const app = loggedApp().get("/", () => sleep(2), echo); // A timer of socket.io's would run first.
    const server = await routed(places["in Express 5"](app), { skip: ["/socket.io"] });
    new SocketIo(server.raw, { destroyUpgradeTimeout: 1 });
    const client = io(`http://${HOST}:${server.port}`, {
      transports: ["websocket"],
      reconnection: false,
      forceNew: true,
    });
    afterTest(() => client.close());
    await once(client, "connect");
    expect(await (await server.knock()).say("hi")).to.equal("hi");
    await Promise.all([once(client, "disconnect"), server.close()]);
  });

  it("refuses what is not a Node server, or not a list of paths", async () => {
    const server = await serve(sample());
    for (const wrong of [server, express(), undefined]) {
      expect(() => routeUpgrades(wrong)).to.throw(TypeError, "takes a Node server");
    }
    for (const skip of ["/a", ["a"], [""], [/a/], ["/a/*"], ["/:id"], ["/a/:id"]]) {
      expect(() => routeUpgrades(server.raw, { skip })).to.throw(TypeError, "an array of literal paths");
    }
  });
});
