// npm run bench [-- --only TEXT] [--starts N] [--rounds N] [--seconds N] [--write]
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { chart } from "./chart.mjs";
import { cores, duel, solo } from "./measure.mjs";
import { pairs, shadowPairs } from "./pairs.mjs";
import { secondsToCheck } from "./type-check.mjs";

const text = (initial) => ({ type: "string", default: initial });
const options = {
  only: text(""),
  starts: text("3"),
  rounds: text("3"),
  seconds: text("3"),
  write: { type: "boolean" },
};
const { values } = parseArgs({ options });
const say = (words) => process.stderr.write(words);
const plan = { starts: +values.starts, rounds: +values.rounds, seconds: +values.seconds, onRound: () => say(".") };
const chosen = pairs.filter(({ label, theirs }) => `${label} ÷ ${theirs}`.includes(values.only));

function stop(message) {
  console.error(message);
  process.exit(1);
}

if (process.platform !== "linux") stop("The benchmark pins processes to cores, which it can do only on Linux.");
for (const [tool, from] of Object.entries({ wrk: "wrk", h2load: "nghttp2-client", taskset: "util-linux" })) {
  if (spawnSync(tool, ["--version"]).error)
    stop(`The benchmark needs ${tool}. Install it with: apt-get install ${from}`);
}
if (cores().length < 2) stop("The benchmark needs two cores: one for the servers and one for the load.");
if (chosen.length === 0) stop(`No pair has "${values.only}" in its name. See bench/pairs.mjs.`);
if (values.write && values.only) stop("--write replaces every figure in the docs, so it cannot go with --only.");

const whole = (number) => Math.round(number).toLocaleString("en");
const table = (head, rows) => [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");

const results = [];
for (const [at, pair] of chosen.entries()) {
  say(`[${at + 1}/${chosen.length}] ${pair.label} ÷ ${pair.theirs} `);
  results.push({ ...pair, ...(await duel(pair, plan)) });
  say(` ${results.at(-1).ratio.toFixed(2)}\n`);
}
const sections = [
  `Node ${process.versions.node} on Linux, ${cpus().length} cores of ${cpus()[0].model.trim()}.`,
  table(
    ["ratpack", "Against", "Ratio", "Range", "Target", "Requests per CPU second"],
    results.map(({ label, theirs, ratio, low, high, floor, rates }) => [
      label,
      theirs,
      `**${ratio.toFixed(2)}**`,
      `${low.toFixed(2)}–${high.toFixed(2)}`,
      floor ? `${floor.toFixed(2)}${ratio < floor ? ", missed" : ""}` : "",
      rates.map(whole).join(" against "),
    ]),
  ),
];

if (!values.only) {
  const loads = [];
  for (const name of ["ratpack", "Fastify", "Hono", "h3", "Koa", "Express"]) {
    say(`Latency and memory of ${name} `);
    const { p99, rss } = await solo(name, plan);
    loads.push([name, `${p99.toFixed(1)} ms`, `${whole(rss / 1e6)} MB`]);
    say("\n");
  }
  const costs = [];
  for (const pair of shadowPairs) {
    say(`One shadow in ${pair.host} `);
    const { perShadow, rates } = await duel(pair, { ...plan, starts: 1 });
    costs.push([pair.host, `${whole(perShadow * 1e6)} µs`, `${whole(1e6 / rates[1])} µs`]);
    say("\n");
  }
  say("Type-check time\n");
  const times = [0, 200, 400, 800].map((routes) => [routes, `${secondsToCheck(routes).toFixed(2)} s`]);
  sections.push(
    table(["Server", "p99 latency", "Resident memory"], loads),
    table(["Host", "CPU time of one shadow", "Of the request itself"], costs),
    table(["Routes", "Type-check time"], times),
  );
}

console.log(`\n${sections.join("\n\n")}`);
if (values.write) {
  const page = new URL("../docs/performance.md", import.meta.url);
  const figures = /(?<=<!-- figures -->\n).*(?=<!-- end of figures -->)/s;
  writeFileSync(page, readFileSync(page, "utf8").replace(figures, `${sections.join("\n\n")}\n`));
  writeFileSync(new URL("../docs/performance.svg", import.meta.url), chart(results));
}
if (results.some(({ ratio, floor }) => ratio < floor)) stop("\nA target was missed.");
