// Loaded into the command, and into each process of the app. It notes what that process used.
const { subscribe } = require("node:diagnostics_channel");
const { appendFileSync } = require("node:fs");

const isRun = process.send !== undefined;
let [requests, startUp] = [0, 0];

subscribe("http.server.request.start", () => {
  if (requests++ === 0) startUp = process.uptime();
});
process.on("exit", () => {
  const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
  const used = { isRun, requests, startUp, cpu: (userCPUTime + systemCPUTime) / 1e6, mib: maxRSS / 1024 };
  appendFileSync(process.env.BENCH_USAGE, `${JSON.stringify(used)}\n`);
});
