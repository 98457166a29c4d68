import { fork } from "node:child_process";
import { once } from "node:events";

/** Runs a check's server in a process of its own. `ask` gives it an order and waits for the result. */
export const startServer = (file, ...args) => start(file, args, []);

/** The same, in a process that ends if its heap passes 256 MB. */
export const startSmallServer = (file, ...args) => start(file, args, ["--max-old-space-size=256"]);

async function start(file, args, flags) {
  const child = fork(new URL(file, import.meta.url), args, { execArgv: ["--expose-gc", ...flags] });
  const crashed = (code, signal) => {
    console.error(`The server ended with ${signal ?? code}`);
    process.exit(1);
  };
  child.once("exit", crashed);
  const hear = async () => (await once(child, "message"))[0];
  return {
    port: await hear(),
    ask: (order) => child.send(order) && hear(),
    stop: () => child.off("exit", crashed).kill(),
  };
}

/** The server's half: says where it listens, and carries out orders. */
export function takeOrders(port, orders) {
  process.on("message", async (order) => process.send(await orders[order]()));
  process.on("disconnect", () => process.exit());
  process.send(port);
}
