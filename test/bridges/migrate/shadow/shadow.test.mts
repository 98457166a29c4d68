import { once } from "node:events";
import { createConnection } from "node:net";
import { expect } from "chai";
import cookieSignature from "cookie-signature";
import { App } from "ratpack-ts";
import { expressRequest, fromExpress, toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { eventually, signal } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

const OLD = { ip: "127.0.0.1" };
const hosts = {
  Express: (link) => quietExpress().use(toExpress(link), (_req, res) => res.json(OLD)),
  Koa: (link) =>
    quietKoa()
      .use(toKoa(link))
      .use((ctx) => {
        ctx.body = OLD;
      }),
};

async function shadowed(host, route) {
  const heard = [];
  const onDifference = ({ message }) => heard.push(message);
  const move = migration(new App().get("/", route), { stages: { "*": "shadow" }, onDifference });
  const verdict = () => eventually(() => move.report()[0].compared === 1).then(() => heard);
  return { port: await listen(host(move.link)), verdict };
}

for (const [name, host] of Object.entries(hosts)) {
  describe(`a shadow in ${name}`, () => {
    it("knows the address of a client that has left", async () => {
      const left = signal();
      const { port, verdict } = await shadowed(host, ({ req }) => left.then(() => ({ ip: req.ip })));
      const client = createConnection(port, "127.0.0.1");
      client.write("GET / HTTP/1.1\r\nhost: a\r\n\r\n");
      await once(client, "data");
      await once(client.end(), "close");
      left.fire();
      expect(await verdict()).to.eql([]);
    });

    it("shows that address to an Express app inside it", async () => {
      const inner = quietExpress().use((req, res) => res.json({ ip: req.ip }));
      const { port, verdict } = await shadowed(host, fromExpress(inner));
      await send(port, "GET /");
      expect(await verdict()).to.eql([]);
    });

    it("tells a route that listens when its request is over", async () => {
      const closed = signal();
      const { port } = await shadowed(host, ({ req }) => req.raw.socket.once("close", closed.fire) && OLD);
      await send(port, "GET /");
      await closed;
    });
  });

  describe(`the key of a share in ${name}`, () => {
    it("can read a cookie that the moved app has signed", async () => {
      const keys = [];
      const key = ({ cookies }) => keys.push(cookies.get("u", { signed: true }));
      const app = new App({ secrets: ["s"] }).get("/", () => "new");
      const { link } = migration(app, { stages: { "*": 1 }, key });
      const headers = { cookie: `u=${encodeURIComponent(`s:${cookieSignature.sign("ann", "s")}`)}` };
      expect([(await send(await listen(host(link)), "GET /", { headers })).text, keys]).to.eql(["new", ["ann"]]);
    });
  });
}

describe("a shadow of a native route that uses Express's response", () => {
  it("finishes that response", async () => {
    const finished = signal();
    const { port } = await shadowed(hosts.Express, (ctx) => expressRequest(ctx).res.on("finish", finished.fire) && OLD);
    await send(port, "GET /");
    await finished;
  });

  it("reports a header that is added as the head is written", async () => {
    const { port, verdict } = await shadowed(hosts.Express, (ctx) => {
      const { res } = expressRequest(ctx);
      const { writeHead } = res;
      res.writeHead = (...args) => writeHead.apply(res.setHeader("x-late", "1"), args);
      return OLD;
    });
    await send(port, "GET /");
    expect(await verdict()).to.eql(['GET /: header x-late was absent, is "1"']);
  });
});
