// The judge is the same app behind Node's own server.
import http from "node:http";
import { Readable } from "node:stream";
import { expect } from "chai";
import * as forExpress from "ratpack-ts/express";
import * as forKoa from "ratpack-ts/koa";
import { expresses, koas, quietExpress, quietKoa } from "../../support/frameworks.mjs";
import { connect, listen, portOf, send } from "../../support/wire.mjs";

const withExpress = (express) =>
  quietExpress(express)
    .set("trust proxy", "loopback")
    .use(express.json())
    .use(
      "/sub",
      express().get("/", (req, res) => res.json([req.baseUrl, req.constructor.name, Object.keys(req.query)])),
    )
    .all("/who", (req, res) => res.cookie("a", "1").json([req.ip, req.protocol, req.body]))
    .get("/stream", (_req, res) => Readable.from(["a", "b"]).pipe(res));

const withKoa = (Koa) =>
  quietKoa(Koa, { proxy: true }).use((ctx) => {
    if (ctx.path === "/who") ctx.body = [ctx.ip, ctx.protocol];
    if (ctx.path === "/stream") ctx.body = Readable.from(["a", "b"]);
  });

const frameworks = [
  ...expresses.map(([name, express]) => [name, forExpress.createServer, () => withExpress(express)]),
  ...koas.map(([name, Koa]) => [name, forKoa.createServer, () => withKoa(Koa)]),
];

for (const [name, createServer, makeApp] of frameworks) {
  describe(`createServer, for ${name}`, () => {
    it("answers as Node's own server does", async () => {
      const ports = [await portOf(createServer(makeApp())), await listen(makeApp())];
      const headers = { "x-forwarded-for": "203.0.113.9", "x-forwarded-proto": "https" };
      for (const line of ["GET /who", "HEAD /who", "OPTIONS /stream", "GET /sub?a=1", "GET /stream", "PUT /none"]) {
        const [ours, theirs] = await Promise.all(ports.map((port) => send(port, line, { headers })));
        expect({ ...ours, headers: { ...ours.headers, date: theirs.headers.date } }, line).to.eql(theirs);
      }
    });

    it("is not yet listening, and takes Node's options", async () => {
      class Tagged extends http.IncomingMessage {}
      const server = createServer(makeApp(), { requestTimeout: 70_000, IncomingMessage: Tagged });
      expect(server).to.be.instanceOf(http.Server).and.include({ listening: false, requestTimeout: 70_000 });
      const seen = [];
      server.prependListener("request", (req) => seen.push(req instanceof Tagged));
      await send(await portOf(server), "GET /who");
      expect(seen).to.eql([true]);
    });

    it("gives the server's other listeners a plain request, which they can write to", async () => {
      const server = createServer(makeApp());
      const fill = (req) => Object.assign(req, { ip: "mine", query: {}, path: "/" }).ip;
      server.on("upgrade", (req, socket) => socket.end(fill(req)));
      server.on("checkContinue", (req, res) => res.end(fill(req)));
      const port = await portOf(server);
      await connect(port, "GET / HTTP/1.1", "Host: a", "Connection: Upgrade", "Upgrade: x", "", "").heard("mine");
      await connect(port, "PUT / HTTP/1.1", "Host: a", "Expect: 100-continue", "", "").heard("mine");
    });

    it("refuses what is no app, and a batch that is no boolean", () => {
      expect(() => createServer({})).to.throw(TypeError, "createServer() takes");
      expect(() => createServer(makeApp(), { batch: "no" })).to.throw(TypeError, "batch must be true or false");
    });
  });
}
