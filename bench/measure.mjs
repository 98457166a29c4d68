// Two servers share one core and are loaded at the same time from another, so that whatever disturbs
// the machine disturbs both. Each is credited with requests for each second of its own CPU time.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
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
  for (let start = 0; start < starts; start++) {
    await withServers([pair.ours, pair.theirs], pair, async (both) => {
      await Promise.all(both.map((server) => load(server, pair, seconds + 2)));
      for (let round = 0; round < rounds; round++) {
        samples.push(await Promise.all(both.map((server) => load(server, pair, seconds))));
        onRound();
      }
    });
  }
  const ratios = samples.map(([ours, theirs]) => ours.rate / theirs.rate);
  const rateOf = (side) => median(samples.map((sample) => sample[side].rate));
  return { ratio: median(ratios), low: Math.min(...ratios), high: Math.max(...ratios), rates: [rateOf(0), rateOf(1)] };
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
      children.map(async (child, at) => ({ child, name: names[at], ...(await hear(child)) })),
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

const urlOf = ({ port }, { post }) => `http://127.0.0.1:${port}/users${post ? "" : "/42"}`;

async function check(server, workload) {
  const init = workload.post && {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: '{"id":"42"}',
  };
  const response = await fetch(urlOf(server, workload), init || {});
  assert.deepEqual(
    [response.status, await response.json()],
    [200, { id: "42", name: "erik", admin: false }],
    server.name,
  );
  assert.ok(!response.headers.has("etag") && !response.headers.has("x-powered-by"), `${server.name} does extra work`);
  if (workload.header) assert.ok(response.headers.has(workload.header), `${server.name} skips its middleware`);
}

async function load(server, workload, seconds) {
  const usage = () => server.child.send("usage") && hear(server.child);
  const script = workload.post ? ["-s", here("post.lua")] : [];
  const wrk = ["wrk", "-t1", "-c64", `-d${seconds}s`, "--latency", ...script, urlOf(server, workload)];
  const before = await usage();
  const { stdout } = await promisify(execFile)("taskset", ["-c", cores()[1], ...wrk]);
  const after = await usage();
  assert.doesNotMatch(stdout, /Non-2xx/, `${server.name} gave errors under load`);
  const [, p99, unit] = /99%\s+([\d.]+)(\w+)/.exec(stdout);
  const requests = Number(/(\d+) requests in/.exec(stdout)[1]);
  return { rate: requests / (after.cpuSeconds - before.cpuSeconds), p99: p99 * MILLISECONDS[unit], rss: after.rss };
}
