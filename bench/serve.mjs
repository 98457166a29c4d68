// Runs one server, and carries out its parent's orders.
import { keepOneTick } from "../dist/lib/tuning/before-node-24/keep-tick.js";
import { servers } from "./servers.mjs";

// ratpack does this for itself. Without it, the timing of one collection would slow some of the others by a tenth.
keepOneTick();

const started = await servers[process.argv[2]]();
const { port, move, fetch } = typeof started === "number" ? { port: started } : started;
const call = () => fetch(new Request("http://localhost/users/42"));
const total = (column) => move?.report().reduce((sum, row) => sum + row[column], 0) ?? 0;

const orders = {
  usage() {
    const { user, system } = process.cpuUsage();
    const counts = { compared: total("compared"), differences: total("differences") };
    return { cpuSeconds: (user + system) / 1e6, rss: process.memoryUsage.rss(), ...counts };
  },
  async call() {
    const response = await call();
    return { status: response.status, headers: Object.fromEntries(response.headers), body: await response.json() };
  },
  async loop(seconds) {
    let requests = 0;
    for (const end = performance.now() + seconds * 1000; performance.now() < end; requests += 100) {
      for (let n = 0; n < 100; n++) await (await call()).json();
      await new Promise(setImmediate); // So that what each has left for the event loop is done, and counted.
    }
    return { requests };
  },
};

process.on("message", async ([order, ...args]) => process.send(await orders[order](...args)));
process.on("disconnect", () => process.exit());
process.send({ port });
