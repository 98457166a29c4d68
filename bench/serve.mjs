// Runs one server, and carries out its parent's orders.
import { once } from "node:events";
import http from "node:http";
import { createRequire } from "node:module";
import { join } from "node:path";
import { ratpackModule, side } from "./checkout.mjs";
import { settableClock } from "./clock.mjs";
import { products } from "./products.mjs";
import { servers } from "./servers.mjs";

async function startProduct({ host, start }) {
  const { createServer } = side.isOurs ? ratpackModule(`/${host}`) : http;
  const require = createRequire(join(side.packages, "package.json"));
  const server = await start({ require, serverFor: (app) => createServer(app), scratch: process.cwd() });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

const setClock = side.shadows ? settableClock() : undefined;
const started = await (side.packages ? startProduct(products[side.name]) : servers[side.name]());
const { port, move, fetch } = typeof started === "number" ? { port: started } : started;
const call = () => fetch(new Request("http://localhost/users/42"));
const total = (column) => move?.report().reduce((sum, row) => sum + row[column], 0) ?? 0;

const orders = {
  begin(secondsLoaded) {
    setClock?.(secondsLoaded);
    return { compared: total("compared") };
  },
  finish() {
    return { rss: process.memoryUsage.rss(), compared: total("compared"), differences: total("differences") };
  },
  async call() {
    const response = await call();
    return { status: response.status, headers: Object.fromEntries(response.headers), body: await response.text() };
  },
  async loop(seconds) {
    const began = performance.now();
    let requests = 0;
    for (; performance.now() < began + seconds * 1000; requests += 100) {
      for (let n = 0; n < 100; n++) await (await call()).json();
      await new Promise(setImmediate); // So that what each has left for the event loop is done, and counted.
    }
    return { requests, seconds: (performance.now() - began) / 1000 };
  },
};

process.on("message", async ([order, ...args]) => process.send(await orders[order](...args)));
process.on("disconnect", () => process.exit());
process.send({ port });
