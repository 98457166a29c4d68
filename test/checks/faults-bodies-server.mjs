// The same routes twice: under /1 with the default limits, and under /10 with ten times those.
import { App } from "ratpack-ts";
import { z } from "zod";
import { takeOrders } from "./child.mjs";
import { PLACEMENTS } from "./faults-placements.mjs";

const lists = z.record(z.string(), z.array(z.string()));

const routes = (options) =>
  new App(options)
    .post("/form", async ({ req }) => `${(await req.form()).getAll("a").length}`)
    .post("/bytes", async ({ req }) => `${(await req.bytes()).length}`)
    .post("/schema", ({ req }) => req.json(lists));

const app = new App().use("/1", routes({})).use("/10", routes({ bodyLimit: 10 * 1024 * 1024, fieldLimit: 100_000 }));
const server = await PLACEMENTS[process.argv[2]](app, (error) => error.expose || console.error(error));

takeOrders(server.port, {
  usage() {
    const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
    return { ms: (userCPUTime + systemCPUTime) / 1000, peak: Math.round(maxRSS / 1024) };
  },
});
