// Runs the benchmark. `npm run bench -- --help` has the options.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { chart } from "./chart.mjs";
import { folderWith, nodeBinary } from "./install.mjs";
import { duel } from "./measure.mjs";
import { nameOf, readOptions, stop } from "./options.mjs";
import { shadowPairs } from "./pairs.mjs";
import { cores } from "./process.mjs";
import { report, table, whole } from "./report.mjs";
import { secondsToCheck } from "./type-check.mjs";

const { major, against, write, list, chosen, costs, times } = readOptions();
const say = (words) => process.stderr.write(words);

if (list) {
  console.log(chosen.map(nameOf).join("\n"));
  process.exit();
}
if (process.platform !== "linux" || process.arch !== "x64") stop("The benchmark runs only on Linux, on x64.");
const tools = {
  wrk: "wrk",
  taskset: "util-linux",
  ...(chosen.some((pair) => pair.http2) && { h2load: "nghttp2-client" }),
};
for (const [tool, from] of Object.entries(tools)) {
  if (spawnSync(tool, ["--version"]).error)
    stop(`The benchmark needs ${tool}. Install it with: apt-get install ${from}`);
}
if (cores().length < 2) stop("The benchmark needs two cores: one for the servers and one for the load.");

const page = new URL("../docs/performance.md", import.meta.url);
const marker = major === "24" ? "<!-- figures -->" : `<!-- figures on Node ${major} -->`;
const figures = new RegExp(`(?<=${marker}\n).*?(?=<!-- end of figures -->)`, "s");
if (write && !figures.test(readFileSync(page, "utf8"))) stop(`docs/performance.md has no ${marker} block to write in.`);

// So that paused servers are ended too.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1));

function withSides(pair) {
  const packages = pair.product && folderWith(pair.product.packages);
  const ours = { name: pair.ours, packages, shadows: pair.shadows, isOurs: true };
  if (!against)
    return { ...pair, sides: [ours, { name: packages || pair.feature ? pair.ours : pair.theirs, packages }] };
  const checkouts = [fileURLToPath(new URL("..", import.meta.url)), against];
  return { ...pair, theirs: against, sides: checkouts.map((checkout) => ({ ...ours, checkout })) };
}

const plan = { ...times, node: nodeBinary(major), onTurn: () => say(".") };
const version = execFileSync(plan.node, ["-p", "process.versions.node"], { encoding: "utf8" }).trim();
const heading = `Node ${version} on Linux, ${cpus().length} cores of ${cpus()[0].model.trim()}. \
Warm-up: ${times.warmUp} s. Turns: ${times.turns} of ${times.turn} s. Starts: ${times.starts}.`;
say(`${heading}\n`);

async function measureAll(pairs) {
  const results = [];
  for (const [at, pair] of pairs.map(withSides).entries()) {
    say(`[${at + 1}/${pairs.length}] ${nameOf(pair)} `);
    const result = { ...pair, ...(await duel(pair, plan)) };
    const shadows = pair.shadows ? `, at ${whole(result.shadowRate)} shadows a second` : "";
    say(` ${result.rate.ratio.toFixed(2)}${shadows}\n`);
    results.push(result);
  }
  return results;
}

async function costTables() {
  const shadows = (await measureAll(shadowPairs)).map(({ label, rate, shadowRate }) => {
    const [ours, theirs] = rate.sides;
    return [label, `${whole((1e6 * (1 - ours / theirs)) / shadowRate)} µs`, `${whole(1e6 / theirs)} µs`];
  });
  say("Type-check time\n");
  const checks = [0, 200, 400, 800].map((routes) => [routes, `${secondsToCheck(routes).toFixed(2)} s`]);
  const statusPage = execFileSync(plan.node, [fileURLToPath(new URL("status-page.mjs", import.meta.url)), "{}"]);
  return [
    table(["The status page", "Time"], [["at 500 routes", `${whole(Number(statusPage))} ms`]]),
    table(["Host", "Time of one shadow", "Of the request itself"], shadows),
    table(["Routes", "Type-check time"], checks),
  ];
}

const results = await measureAll(chosen);
const { tables, misses } = report(results, against ? undefined : major);
const text = [heading, ...(results.length > 0 ? tables : []), ...(costs ? await costTables() : [])].join("\n\n");

console.log(`\n${text}`);
if (write) {
  writeFileSync(page, readFileSync(page, "utf8").replace(figures, `${text}\n`));
  if (major === "24" && results.length > 0) writeFileSync(new URL("performance.svg", page), chart(results));
}
if (misses.length > 0) stop(`\nMissed:\n${misses.join("\n")}`);
