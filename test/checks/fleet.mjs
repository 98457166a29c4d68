// Runs examples/fleet on a real Redis and a real Prometheus, and breaks its routes.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const ORDERS = "POST /orders";
const REFUNDS = "POST /refunds";
const PRICES = "GET /prices/:item";
const PATIENCE_MS = 30_000;

const scratch = mkdtempSync(join(tmpdir(), "ratpack-fleet-"));
const logFile = join(scratch, "log");
const log = openSync(logFile, "a");
const running = new Set();
const [redisPort, prometheusPort, ...workers] = await findFreePorts(5);

process.once("exit", (code) => {
  for (const child of running) if (child.pid) process.kill(-child.pid, "SIGKILL");
  if (code) console.error(`The servers' last output:\n${readFileSync(logFile, "utf8").slice(-3000)}`);
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
});
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

async function findFreePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/** Starts a program in a process group of its own, and gives a function that stops it. */
function start(command, args, env) {
  const child = spawn(command, args, { detached: true, stdio: ["ignore", log, log], env: { ...process.env, ...env } });
  running.add(child);
  child.once("exit", () => running.delete(child));
  return () => {
    child.kill();
    return eventually(() => assert.ok(!running.has(child), `${command} has not stopped`));
  };
}

/** Tries until `attempt` no longer throws, or fails with its last error. */
async function eventually(attempt) {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(100)) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

const ask = (port, path, init) =>
  fetch(`http://127.0.0.1:${port}${path}`, { ...init, signal: AbortSignal.timeout(5000) });
const readExample = (name) => readFileSync(join("examples/fleet", name), "utf8");
const passed = (claim) => console.log(`ok  ${claim} (${process.uptime().toFixed(1)} s)`);

function redis(...command) {
  const args = ["-h", "127.0.0.1", "-p", redisPort, ...command];
  return execFileSync("redis-cli", args, { encoding: "utf8", stdio: "pipe", timeout: 5000 }).trim();
}

async function startRedis() {
  const stop = start("redis-server", [
    "--bind",
    "127.0.0.1",
    "--port",
    redisPort,
    "--dir",
    scratch,
    "--save",
    "3600 1",
  ]);
  await eventually(() => assert.equal(redis("ping"), "PONG"));
  return stop;
}

async function startWorkers() {
  const stop = start(process.execPath, ["--import=tsx", "examples/fleet/start.mts"], {
    PORTS: workers.join(),
    REDIS_URL: `redis://127.0.0.1:${redisPort}`,
    POLL_MS: "100",
    BROKEN: "orders,refunds",
  });
  for (const port of workers) await eventually(() => readMetrics(port));
  return stop;
}

/** The example's own files, with this run's ports and shorter waits. */
function startPrometheus() {
  const config = readExample("prometheus.yml").replace(/:300(\d)/g, (_, n) => `:${workers[n - 1]}`);
  writeFileSync(join(scratch, "prometheus.yml"), config.replaceAll(": 5s", ": 500ms"));
  writeFileSync(join(scratch, "alerts.yml"), readExample("alerts.yml").replace("for: 1m", "for: 1s"));
  return start("prometheus", [
    `--config.file=${join(scratch, "prometheus.yml")}`,
    `--storage.tsdb.path=${join(scratch, "data")}`,
    `--web.listen-address=127.0.0.1:${prometheusPort}`,
  ]);
}

async function query(promql) {
  const answer = await (await ask(prometheusPort, `/api/v1/query?query=${encodeURIComponent(promql)}`)).json();
  assert.equal(answer.status, "success", answer.error);
  return answer.data.result;
}

const readMetrics = async (port) => (await ask(port, "/metrics")).text();

async function readShares(route) {
  const line = new RegExp(`^ratpack_migration_share{.*"${route}".*} (.+)$`, "m");
  return Promise.all(workers.map(async (port) => Number(line.exec(await readMetrics(port))?.[1])));
}

async function setStage(route, stage) {
  redis("hset", "stages", route, stage);
  await eventually(async () => assert.deepEqual(await readShares(route), Array(3).fill(Number(stage) || 0)));
}

/** What clients got since the workers last started, under the names of the report's rows. */
let sent = {};
let users = 0;

async function send(port, route, item = "tea") {
  const [method, path] = route.replace(":item", item).split(" ");
  const response = await ask(port, path, { method, headers: { "x-user": `user-${users++}` } });
  await response.arrayBuffer();
  const side = response.headers.has("x-old-code") ? "legacy" : "ratpack";
  const answer = response.ok ? side : `${side} ${response.status}`;
  sent[`${route} ${answer}`] = (sent[`${route} ${answer}`] ?? 0) + 1;
  return answer;
}

/** Gives the kinds of answer that came, in the order of the alphabet. */
async function sendMany(count, port, route, item) {
  const answers = new Set();
  for (let n = 0; n < count; n++) answers.add(await send(port, route, item));
  return [...answers].sort();
}

async function sendUntilRolledBack(port) {
  for (let n = 0; n < 40; n++) {
    await sendMany(5, port, ORDERS);
    if ((await readShares(ORDERS))[workers.indexOf(port)] === 0) return;
  }
  assert.fail("The broken route was not rolled back");
}

async function assertOrdersAreOff() {
  for (const port of workers) assert.deepEqual(await sendMany(20, port, ORDERS), ["legacy"]);
}

async function assertPricesAreShared() {
  for (const port of workers) assert.deepEqual(await sendMany(20, port, PRICES), ["legacy", "ratpack"]);
}

async function assertAlerts(routes) {
  const alerts = await query('ALERTS{alertname="MovedRouteFails"}');
  assert.deepEqual(
    alerts.map(({ metric }) => `${metric.ratpack_route} ${metric.alertstate}`),
    routes.map((route) => `${route} firing`),
  );
}

const stopPrometheus = startPrometheus();
let stopRedis = await startRedis();
let stopWorkers = await startWorkers();

await setStage(PRICES, "0.5");
await setStage(ORDERS, "0.5");
await sendUntilRolledBack(workers[0]);
await eventually(async () => assert.deepEqual(await readShares(ORDERS), [0, 0, 0]));
assert.equal(redis("hget", "stages", ORDERS), "off");
await assertOrdersAreOff();
passed("a route that breaks on one worker goes off on all three");

await stopWorkers();
sent = {};
stopWorkers = await startWorkers();
await assertOrdersAreOff();
// The workers are deployed with every route off, so only this shows that they have read the hash.
await assertPricesAreShared();
passed("it stays off after a restart, and a healthy route keeps its share");

await setStage(ORDERS, "0.4");
await stopRedis();
await eventually(() => assert.ok(readFileSync(logFile, "utf8").split("Keeping the last stages").length > 15));
assert.deepEqual(await readShares(ORDERS), [0.4, 0.4, 0.4]);
await assertPricesAreShared();
passed("the workers keep their last stages while Redis is down");

await sendUntilRolledBack(workers[1]);
await sleep(500);
assert.deepEqual(await readShares(ORDERS), [0.4, 0, 0.4]);
stopRedis = await startRedis();
await eventually(async () => assert.deepEqual(await readShares(ORDERS), [0, 0, 0]));
assert.equal(redis("hget", "stages", ORDERS), "off");
await assertOrdersAreOff();
passed("a rollback made while Redis is down reaches the fleet when it is back");

// Both sides of this route fail alike, often enough that only the comparison keeps the alert quiet.
for (const port of workers) await sendMany(12, port, PRICES, "coffee");
assert.ok(sent[`${PRICES} ratpack 500`] >= 5);
// Two failures on each worker: too few for a rollback, and most are in their series' first sample.
for (const port of workers) await sendMany(3, port, REFUNDS);
await setStage(REFUNDS, "0.5");
for (const port of workers) {
  for (let failures = 0, tries = 0; failures < 2; tries++) {
    assert.ok(tries < 50, "The quiet route's new side was not reached");
    if ((await send(port, REFUNDS)) === "ratpack 500") failures++;
  }
}
await eventually(() => assertAlerts([REFUNDS]));
assert.deepEqual(await readShares(REFUNDS), [0.5, 0.5, 0.5]);
assert.deepEqual(await readShares(PRICES), [0.5, 0.5, 0.5]);
passed("the alert fires for a quiet broken route, and not for one whose sides fail alike");

await setStage(REFUNDS, "off");
await eventually(() => assertAlerts([]));
passed("the alert ends when the route is off");

await setStage(PRICES, "shadow");
for (const port of workers) await sendMany(2, port, PRICES);
const expected = { ...sent, [`${PRICES} same`]: 6 };
await eventually(async () => {
  const rows = (await query(readExample("report.promql"))).map(({ metric, value }) => [
    [metric.ratpack_route, metric.ratpack_side, metric.error_type, metric.ratpack_verdict].filter(Boolean).join(" "),
    Number(value[1]),
  ]);
  assert.deepEqual(Object.fromEntries(rows), expected);
});
passed("one query gives the figures that the clients saw");
console.table(Object.fromEntries(Object.entries(expected).sort()));

await Promise.all([stopWorkers(), stopPrometheus(), stopRedis()]);
