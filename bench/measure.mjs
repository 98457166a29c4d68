// Two servers share one core and are loaded at the same time from another, so that whatever disturbs
// the machine disturbs both. Each is credited with requests for each second of its own CPU time.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http2 from "node:http2";
import { json } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const MILLISECONDS = { us: 0.001, ms: 1, s: 1000 };

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The first two cores that this process may run on. */
export function cores() {
  const [, list] = /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync("/proc/self/status", "utf8"));
  return list.split(",").flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    return first < last ? [first, first + 1] : [first];
  });
}

export async function duel(pair, { rounds, seconds, starts, onRound }) {
  const samples = [];
  // Fresh processes, since the compiler's luck in one can be worth a few percent.
  for (let start = 0; start < (pair.starts ?? starts); start++) {
    await withServers([pair.ours, pair.theirs], pair, async (both) => {
      await Promise.all(both.map((server) => load(server, pair, pair.warmUp ?? seconds + 2)));
      for (let round = 0; round < rounds; round++) {
        samples.push(await Promise.all(both.map((server) => load(server, pair, seconds))));
        onRound();
      }
    });
  }
  const ratios = samples.map(([ours, theirs]) => ours.rate / theirs.rate);
  const rateOf = (side) => median(samples.map((sample) => sample[side].rate));
  return {
    ratio: median(ratios),
    low: Math.min(...ratios),
    high: Math.max(...ratios),
    rates: [rateOf(0), rateOf(1)],
    /** The CPU seconds that each shadow adds, if the first server runs any. */
    perShadow: median(samples.map(([ours, theirs]) => (1 / ours.rate - 1 / theirs.rate) / ours.shadowed)),
  };
}

/** Latency and memory are taken with a core to itself. */
export function solo(name, { rounds, seconds, onRound }) {
  return withServers([name], {}, async ([server]) => {
    await load(server, {}, seconds);
    const samples = [];
    for (let round = 0; round < rounds; round++) {
      samples.push(await load(server, {}, seconds));
      onRound();
    }
    return { p99: median(samples.map(({ p99 }) => p99)), rss: Math.max(...samples.map(({ rss }) => rss)) };
  });
}

async function withServers(names, workload, use) {
  const children = names.map((name) =>
    spawn("taskset", ["-c", cores()[0], process.execPath, here("serve.mjs"), name], {
      env: { ...process.env, NODE_ENV: "production" },
      stdio: ["ignore", "inherit", "inherit", "ipc"],
    }),
  );
  try {
    const servers = await Promise.all(
      children.map(async (child, at) => ({ child, name: names[at], isOurs: at === 0, ...(await hear(child)) })),
    );
    for (const server of servers) await check(server, workload);
    return await use(servers);
  } finally {
    for (const child of children) child.kill();
  }
}

async function hear(child) {
  const [message] = await once(child, "message", { signal: AbortSignal.timeout(30_000) });
  return message;
}

const order = (server, name, ...args) => server.child.send([name, ...args]) && hear(server.child);
const urlOf = ({ port }, { post }) => `http://127.0.0.1:${port}/users${post ? "" : "/42"}`;

async function check(server, workload) {
  const { status, headers, body } = await (server.port ? ask(server, workload) : order(server, "call"));
  assert.deepEqual([status, body], [200, { id: "42", name: "erik", admin: false }], server.name);
  assert.ok(!headers.etag && !headers["x-powered-by"], `${server.name} does extra work`);
  for (const header of [workload.header, server.isOurs && workload.ownHeader]) {
    assert.ok(!header || headers[header], `${server.name} skips its middleware`);
  }
}

async function ask(server, workload) {
  const url = new URL(urlOf(server, workload));
  if (workload.http2) {
    const session = http2.connect(url);
    const stream = session.request({ ":path": url.pathname });
    const [headers] = await once(stream, "response");
    return { status: headers[":status"], headers, body: await json(stream).finally(() => session.close()) };
  }
  const post = { method: "POST", headers: { "content-type": "application/json" }, body: '{"id":"42"}' };
  const response = await fetch(url, workload.post ? post : {});
  return { status: response.status, headers: Object.fromEntries(response.headers), body: await response.json() };
}

async function load(server, workload, seconds) {
  const before = await order(server, "usage");
  const send = !server.port ? callInLoop : workload.http2 ? withH2load : withWrk;
  const { requests, p99 } = await send(server, workload, seconds);
  const after = await order(server, "usage");
  const shadows = after.compared - before.compared;
  assert.equal(after.differences, 0, `The shadows of ${server.name} differ`);
  if (server.isOurs && workload.shadows) assert.ok(shadows > 0, `${server.name} ran no shadows`);
  return { rate: requests / (after.cpuSeconds - before.cpuSeconds), p99, rss: after.rss, shadowed: shadows / requests };
}

const onOtherCore = async (...command) => (await promisify(execFile)("taskset", ["-c", cores()[1], ...command])).stdout;

async function withWrk(server, workload, seconds) {
  const script = workload.post ? ["-s", here("post.lua")] : [];
  const said = await onOtherCore(
    "wrk",
    "-t1",
    `-c${workload.connections ?? 64}`,
    `-d${seconds}s`,
    "--latency",
    ...script,
    urlOf(server, workload),
  );
  assert.doesNotMatch(said, /Non-2xx/, `${server.name} gave errors under load`);
  const [, p99, unit] = /99%\s+([\d.]+)(\w+)/.exec(said);
  return { requests: Number(/(\d+) requests in/.exec(said)[1]), p99: p99 * MILLISECONDS[unit] };
}

async function withH2load(server, workload, seconds) {
  const said = await onOtherCore("h2load", "-t1", "-c8", "-m8", `-D${seconds}`, urlOf(server, workload));
  assert.match(said, /2xx, 0 3xx, 0 4xx, 0 5xx/, `${server.name} gave errors under load`);
  return { requests: Number(/(\d+) succeeded/.exec(said)[1]) };
}

const callInLoop = (server, _workload, seconds) => order(server, "loop", seconds);
