// Time and peak memory of a faithful rehearsal, over 30 routes with 10,000 rows in a real Postgres. `--size 100` picks one size.
// `--against <built checkout>` also times that build at the smallest size, with the rows in `state` and not in `stores`.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { startPostgres } from "../test/checks/stores/servers.mjs";
import setUp, { CALLERS, KINDS } from "./rehearse-service.mjs";

const path = (name) => fileURLToPath(new URL(name, import.meta.url));
const options = {
  size: { type: "string", multiple: true, default: ["100", "1000"] },
  against: { type: "string" },
  talk: { type: "string" },
};
const { values } = parseArgs({ options });

/** What is recorded: two callers in turn add a thing, read it and rename it. */
async function talk(size) {
  const server = (await setUp()).app.listen(0, "127.0.0.1");
  await once(server, "listening");
  let id;
  for (let at = 0; at < size; at++) {
    const [round, method] = [Math.floor(at / 3), ["POST", "GET", "PUT"][at % 3]];
    const url = `http://127.0.0.1:${server.address().port}/${KINDS[round % KINDS.length]}`;
    const response = await fetch(method === "POST" ? url : `${url}/${id}`, {
      method,
      headers: { authorization: CALLERS[round % CALLERS.length], "content-type": "application/json" },
      body: method === "GET" ? undefined : JSON.stringify({ name: `Name ${at}` }),
    });
    ({ id } = (await response.json()).thing);
  }
  server.close();
}

function measure(size, side) {
  const { checkout, url, hasStores } = side;
  const cli = join(checkout, JSON.parse(readFileSync(join(checkout, "package.json"), "utf8")).bin["ratpack-ts"]);
  const folder = mkdtempSync(join(tmpdir(), "ratpack-bench-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  const [har, BENCH_USAGE] = [join(folder, "talk.har"), join(folder, "usage")];
  const env = { ...process.env, BENCH_SIDE: JSON.stringify(side), BENCH_USAGE };
  const talking = [process.execPath, path("rehearse.mjs"), "--talk", size];
  const stores = hasStores ? ["--store", url] : [];
  execFileSync(process.execPath, [cli, "record", har, ...stores, "--", ...talking], {
    env,
    cwd: path(".."),
    stdio: "pipe",
  });
  const args = ["--require", path("rehearse-probe.cjs"), cli, "rehearse", path("rehearse-service.mjs"), har];
  const began = performance.now();
  const { status, stdout } = spawnSync(process.execPath, args, {
    env,
    stdio: ["ignore", "pipe", "inherit"],
    encoding: "utf8",
  });
  const seconds = (performance.now() - began) / 1000;
  assert.equal(status, 0, stdout);

  const used = readFileSync(BENCH_USAGE, "utf8").trim().split("\n").map(JSON.parse);
  const [command, runs] = [used.find(({ isRun }) => !isRun), used.filter(({ isRun }) => isRun)];
  const total = (name) => runs.reduce((sum, run) => sum + run[name], 0);
  const times = [seconds, total("startUp"), command.cpu, total("cpu")].map((time) => `${time.toFixed(1)} s`);
  const peaks = [command.mib, Math.max(...runs.map(({ mib }) => mib))].map((mib) => `${Math.round(mib)} MiB`);
  return { seconds, cells: [size, runs.length, total("requests"), ...times, ...peaks] };
}

if (values.talk) {
  await talk(Number(values.talk));
} else if (!values.size.every((size) => /^\d+$/.test(size) && size >= 30)) {
  console.error("--size takes a number of requests, at least one for each of the 30 routes.");
  process.exitCode = 1;
} else {
  const makeDatabase = await startPostgres();
  const sizes = values.size.toSorted((a, b) => a - b);
  const printRow = (cells) => console.log(`| ${cells.join(" | ")} |`);
  const heads = "Build,Recorded,Runs,Sent,Time,Start-ups,Command's CPU,App's CPU,Command's peak,App's peak".split(",");
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}\n`);
  printRow(heads);
  printRow(heads.map(() => "--:"));
  let databases = 0;
  const time = async (build, size, side) => {
    const { seconds, cells } = measure(size, { ...side, url: await makeDatabase(`bench_${++databases}`) });
    printRow([build, ...cells]);
    return seconds;
  };
  const own = [];
  for (const size of sizes) own.push(await time("this", size, { checkout: path(".."), hasStores: true }));
  const other =
    values.against && (await time("other", sizes[0], { checkout: resolve(values.against), hasStores: false }));
  const ratio = (seconds) => (seconds / own[0]).toFixed(1);
  if (own.length > 1) console.log(`\n${sizes.at(-1)} requests take ${ratio(own.at(-1))} times as long as ${sizes[0]}.`);
  if (other) console.log(`\nAt ${sizes[0]}, the other build takes ${ratio(other)} times as long.`);
}
