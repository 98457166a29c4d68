// Runs one server, and carries out its parent's orders.
import { once } from "node:events";
import http from "node:http";
import { createRequire } from "node:module";
import { join } from "node:path";
import { calls } from "./calls.mjs";
import { ratpackModule, side } from "./checkout.mjs";
import { settableClock } from "./clock.mjs";
import { features, SECRET } from "./features.mjs";
import { products } from "./products.mjs";
import { servers } from "./servers.mjs";

async function startProduct({ host, start }) {
  const { createServer } = side.isOurs ? ratpackModule(`/${host}`) : http;
  const require = createRequire(join(side.packages, "package.json"));
  const server = await start({ require, serverFor: (app) => createServer(app), scratch: process.cwd() });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

async function startFeature(feature) {
  if (side.isOurs) {
    const app = new (ratpackModule().App)({ secrets: [SECRET] });
    await feature.ratpack(app, ratpackModule());
    return (await app.serve("127.0.0.1:0")).port;
  }
  const app = (await import("fastify")).default();
  await feature.fastify(app);
  await app.listen({ host: "127.0.0.1", port: 0 });
  return app.server.address().port;
}

async function start() {
  const { name, packages } = side;
  if (packages) return { port: await startProduct(products[name]) };
  if (features[name]) return { port: await startFeature(features[name]) };
  if (calls[name]) return { call: await calls[name]() };
  const started = await servers[name]();
  if (started.fetch)
    return { call: async () => (await started.fetch(new Request("http://localhost/users/42"))).text() };
  return typeof started === "number" ? { port: started } : started;
}

const cpuSeconds = ({ user, system } = process.cpuUsage()) => (user + system) / 1e6;

const setClock = side.shadows ? settableClock() : undefined;
const { port, move, call } = await start();
const total = (column) => move?.report().reduce((sum, row) => sum + row[column], 0) ?? 0;

const orders = {
  begin(secondsLoaded) {
    setClock?.(secondsLoaded);
    return { cpu: cpuSeconds(), compared: total("compared") };
  },
  finish() {
    return {
      cpu: cpuSeconds(),
      rss: process.memoryUsage.rss(),
      compared: total("compared"),
      differences: total("differences"),
    };
  },
  call: async () => ({ status: 200, headers: {}, body: await call() }),
  async loop(seconds) {
    const began = performance.now();
    let requests = 0;
    while (performance.now() < began + seconds * 1000) {
      await call();
      if (++requests % 100 === 0) await new Promise(setImmediate); // So that what each has left for the event loop is done, and counted.
    }
    return { requests, seconds: (performance.now() - began) / 1000 };
  },
};

process.on("message", async ([order, ...args]) => process.send(await orders[order](...args)));
process.on("disconnect", () => process.exit());
process.send({ port });
