import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { expect } from "chai";
import express from "express";
import { App } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { eventually, loggedApp, signal } from "../../support/kit.mjs";
import { overHttp2, session, tls } from "../../support/transports.mjs";
import { begin, connect, HOST, send, serve } from "../../support/wire.mjs";

describe("serve", () => {
  it("gives the URL and port that it took", async () => {
    const server = await new App().serve(`${HOST}:0`);
    expect(server.url).to.equal(`http://${HOST}:${server.raw.address().port}`);
    await server.close();
  });

  it("rejects a taken port in words, and disposes of the state that it made", async () => {
    let disposed = false;
    const app = App.withState(() => ({ [Symbol.dispose]: () => (disposed = true) }));
    const { port } = await serve(new App());
    const error = await app.serve({ host: HOST, port }).catch((reason) => reason);
    expect([error.code, disposed]).to.eql(["EADDRINUSE", true]);
    expect(error.message).to.include(`${HOST}:${port}: the address is already in use`);
  });

  for (const address of [
    "localhost",
    "a:b",
    "http://localhost:1",
    65_536,
    Number.NaN,
    {},
    { port: 1, path: "a" },
    undefined,
  ]) {
    it(`rejects the address ${JSON.stringify(address)}`, async () => {
      expect(await new App().serve(address).catch(({ message }) => message)).to.include('An address is "host:port"');
    });
  }

  it("keeps Node's timeouts on, and lets them be set", async () => {
    expect((await serve(new App())).raw).to.include({ requestTimeout: 300_000, headersTimeout: 60_000 });
    const app = loggedApp().post("/", ({ req }) => req.text());
    const { port } = await serve(app, { requestTimeout: 40 });
    await connect(port, "POST / HTTP/1.1", "Host: a").heard(" 408 ");
    await connect(port, "POST / HTTP/1.1", "Host: a", "Content-Length: 9", "", "part").heard(" 408 ");
    const stream = session((await serve(app, { http2: true, requestTimeout: 40 })).url).request({ ":method": "POST" });
    expect((await once(stream, "error"))[0].code).to.equal("ERR_HTTP2_STREAM_ERROR");
  });

  it("makes requests that already have the prototypes of a nested app's middleware", async () => {
    const legacy = express();
    const inner = new App();
    const app = new App().get("/", ({ req }) => [Object.getPrototypeOf(req.raw) === legacy.request]).use(inner);
    inner.use(fromExpress(legacy));
    expect((await send((await serve(app)).port, "GET /")).text).to.equal("[true]");
  });
});

describe("close", () => {
  function slowApp() {
    const [entered, finish] = [signal(), signal()];
    return { entered, finish, app: new App().get("/quick", () => "quick").get("/", () => entered.fire() ?? finish) };
  }

  it("drops idle and silent connections, and lets a request finish", async () => {
    const { app, entered, finish } = slowApp();
    const server = await serve(app);
    const [silent, idle, busy] = [
      [],
      ["GET /quick HTTP/1.1", "Host: a", "", ""],
      ["GET / HTTP/1.1", "Host: a", "", ""],
    ].map((lines) => connect(server.port, ...lines));
    await Promise.all([idle.heard("quick"), entered]);
    const closed = server.close({ deadline: 60_000 });
    await eventually(() => idle.socket.closed && silent.socket.closed);
    finish.fire("finished");
    await Promise.all([closed, busy.heard("finished")]);
    expect(busy.text).to.include("Connection: close");
  });

  it("lets a slow reader have a response that has ended but is not yet sent", async () => {
    const server = await serve(new App().get("/", () => Buffer.alloc(30_000_000)));
    const [response] = await once(begin(server.port, "GET /").end(), "response");
    const idle = connect(server.port);
    await once(server.raw, "connection");
    const closed = server.close({ deadline: 60_000 });
    await once(idle.socket, "close");
    expect((await buffer(response)).length).to.equal(30_000_000);
    await closed;
  });

  for (const [name, options] of Object.entries({ cleartext: () => ({}), TLS: () => ({ tls: tls() }) })) {
    it(`lets a request finish on HTTP/2 over ${name}, and does not wait for an idle session`, async () => {
      const { app, entered, finish } = slowApp();
      const server = await serve(app, { http2: true, ...options() });
      const answer = overHttp2(session(server.url))("GET /");
      const idle = session(server.url);
      await Promise.all([overHttp2(idle)("GET /quick"), entered]);
      const closed = server.close({ deadline: 60_000 });
      await once(idle, "close");
      finish.fire("finished");
      expect((await answer).text).to.equal("finished");
      await closed;
    });
  }

  it("cuts what is left at the deadline", async () => {
    const { app, entered } = slowApp();
    const server = await serve(app);
    const answer = send(server.port, "GET /").catch(({ code }) => code);
    await entered;
    await server.close({ deadline: 20 });
    expect(await answer).to.equal("ECONNRESET");
  });
});
