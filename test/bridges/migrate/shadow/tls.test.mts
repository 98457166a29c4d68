import { once } from "node:events";
import http2 from "node:http2";
import https from "node:https";
import { expect } from "chai";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { afterTest } from "../../../support/hooks.mjs";
import { eventually, loggedApp, signal } from "../../../support/kit.mjs";
import { tls } from "../../../support/transports.mjs";
import { HOST, portOf, serve } from "../../../support/wire.mjs";

const mutual = () => ({ ...tls(), ca: tls().cert, requestCert: true });
const whoIs = ({ socket }) => ({ name: socket.getPeerCertificate()?.subject?.CN });
const inExpress = (req, res) => res.json(whoIs(req));
const inKoa = (link) =>
  quietKoa()
    .use(toKoa(link))
    .use((ctx) => Object.assign(ctx, { body: whoIs(ctx.req) }))
    .callback();

const listening = (server) => portOf(server).then(() => server);

/** Each asks for `/`, and gives the function that hangs up. */
async function overHttp1(port) {
  const agent = new https.Agent({ keepAlive: true, ...mutual() });
  const [response] = await once(https.get({ host: HOST, port, agent }), "response");
  await once(response.resume(), "end");
  return () => agent.destroy();
}

async function overHttp2(port) {
  const session = http2.connect(`https://${HOST}:${port}`, mutual());
  await once(session.request().resume(), "end");
  return () => session.close();
}

const served = async (link) =>
  (await serve(loggedApp().use(link, fromExpress(inExpress)), { tls: mutual(), http2: true })).raw;

const PLACES = [
  [
    "in Express",
    overHttp1,
    (link) => listening(https.createServer(mutual(), quietExpress().use(toExpress(link), inExpress))),
  ],
  ["in Koa", overHttp1, (link) => listening(https.createServer(mutual(), inKoa(link)))],
  ["in Koa on HTTP/2", overHttp2, (link) => listening(http2.createSecureServer(mutual(), inKoa(link)))],
  ["served", overHttp1, served],
  ["served on HTTP/2", overHttp2, served],
];

for (const [place, ask, start] of PLACES) {
  describe(`a shadow that reads the client's certificate, ${place}`, () => {
    async function verdict(hasLeft) {
      const [mayRead, closed] = [signal(), signal()];
      const app = loggedApp().get("/", ({ req }) => mayRead.then(() => whoIs(req.raw)));
      const move = migration(app, { stages: { "*": "shadow" } });
      const server = await start(move.link);
      server.on("secureConnection", (socket) => socket.on("close", closed.fire));
      const hangUp = await ask(server.address().port);
      afterTest(hangUp);
      if (hasLeft) await Promise.all([hangUp(), closed]);
      mayRead.fire();
      const told = ({ compared, differences, skipped }) => ({ compared, differences, ...skipped });
      await eventually(() => Object.values(told(move.report()[0])).some(Boolean));
      return told(move.report()[0]);
    }

    it("gets it while the connection is open", async () => {
      expect(await verdict(false)).to.deep.equal({ compared: 1, differences: 0 });
    });

    it("is skipped once that has closed", async () => {
      expect(await verdict(true)).to.deep.equal({ compared: 0, differences: 0, "closed connection": 1 });
    });
  });
}
