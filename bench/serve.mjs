// Runs one server, and tells its parent what it has used whenever it is asked.
import { servers } from "./servers.mjs";

const port = await servers[process.argv[2]]();
process.on("message", () => {
  const { user, system } = process.cpuUsage();
  process.send({ cpuSeconds: (user + system) / 1e6, rss: process.memoryUsage.rss() });
});
process.on("disconnect", () => process.exit());
process.send({ port });
