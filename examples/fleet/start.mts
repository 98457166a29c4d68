// Three workers, standing in for three machines. Run each of these from the project's root:
//   redis-server --bind 127.0.0.1 --dir /tmp
//   prometheus --config.file=examples/fleet/prometheus.yml --web.listen-address=127.0.0.1:9090 --storage.tsdb.path=/tmp/fleet
//   BROKEN=orders node --import=tsx examples/fleet/start.mts
//   redis-cli hset stages "POST /orders" 0.1
import { fork } from "node:child_process";

const ports = (process.env.PORTS ?? "3001,3002,3003").split(",");
const workers = ports.map((PORT) => fork(new URL("worker.mts", import.meta.url), { env: { ...process.env, PORT } }));

process.on("SIGTERM", () => {
  for (const worker of workers) worker.kill();
});
