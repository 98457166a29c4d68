import { expect } from "chai";
import express from "express";
import { App } from "ratpack-ts";
import request from "supertest";
import { ask, eventually, loggedApp, signal } from "../../../support/kit.mjs";
import { connect, listen, send } from "../../../support/wire.mjs";

describe("req", () => {
  it("ends the path at ? or #, and the query at #", async () => {
    const port = await listen(new App().use(({ req }) => [req.path, [...req.query]]));
    for (const [target, seen] of [
      ["/a%20b??x=1+2#y=3", ["/a%20b", [["?x", "1 2"]]]],
      ["/a#b?x=1", ["/a", []]],
      ["http://app.test?x", ["/", [["x", ""]]]],
    ]) {
      expect(JSON.parse((await send(port, `GET ${target}`)).text)).to.eql(seen);
    }
  });

  it("finds a header in any case, and nothing that is not one", () =>
    ask(new App().use(({ req }) => [req.header("X-A"), req.header("constructor")]))
      .get("/")
      .set("x-a", "1")
      .expect(["1", null]));

  for (const trustProxy of [
    false,
    true,
    1,
    2,
    "loopback",
    "loopback, 10.0.0.0/8",
    ["192.0.2.1"],
    (_ip, hop) => hop === 0,
  ]) {
    it(`reads the address and protocol as Express does with trustProxy ${trustProxy}`, async () => {
      const headers = { "x-forwarded-for": "198.51.100.1, 203.0.113.9, 10.0.0.2", "x-forwarded-proto": "https, http" };
      const real = express()
        .set("trust proxy", trustProxy)
        .use((req, res) => res.json([req.ip, req.protocol]));
      const { body } = await request(real).get("/").set(headers);
      await ask(new App({ trustProxy }).use(({ req }) => [req.ip, req.protocol]))
        .get("/")
        .set(headers)
        .expect(body);
    });
  }

  it("does not abort the signal of a request that was answered", async () => {
    const seen = signal();
    const app = loggedApp().post("/", ({ req }) => seen.fire(req.signal) ?? req.text());
    await ask(app).post("/").send("body");
    await eventually(() => app.lines.length === 1);
    expect((await seen).aborted).to.equal(false);
  });

  it("aborts the signal of a request that waits behind a pipelined one", async () => {
    const signals = [];
    const port = await listen(new App().get("/", ({ req }) => signals.push(req.signal) && signal()));
    const peer = connect(port, "GET / HTTP/1.1", "Host: a", "", "GET / HTTP/1.1", "Host: a", "", "");
    await eventually(() => signals.length === 2);
    peer.socket.destroy();
    await eventually(() => signals.every(({ aborted }) => aborted));
  });
});
