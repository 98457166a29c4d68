// One process for each core. On SIGTERM each finishes its requests, and then the whole cluster exits.
import cluster from "node:cluster";
import { availableParallelism } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { App } from "ratpack-ts";

if (cluster.isPrimary) {
  const size = Number(process.env.WORKERS ?? availableParallelism());
  let listening = 0;
  let isStopping = false;
  for (let n = 0; n < size; n++) cluster.fork();
  cluster.on("listening", (worker, { port }) => {
    worker.once("exit", () => isStopping || cluster.fork());
    if (++listening === size) console.log(`curl http://127.0.0.1:${port}/pid`);
  });
  process.on("SIGTERM", () => {
    isStopping = true;
    for (const worker of Object.values(cluster.workers ?? {})) worker?.process.kill("SIGTERM");
  });
} else {
  const server = await new App()
    .get("/pid", () => ({ pid: process.pid }))
    .get("/slow", async function* () {
      yield "begun, ";
      yield await sleep(500, "finished");
    })
    .serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
  process.on("SIGTERM", () => server.close({ deadline: 10_000 }).then(() => process.exit()));
}
