// Loads a server for one turn, from the second core. Gives the requests, the seconds and, from wrk, the p99 in ms.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { cores } from "./process.mjs";

// A busy Node accepts one connection for each pass of its loop. In a short turn the wait for that would be the p99,
// so wrk connects and then holds its requests back for this long.
const CONNECT_MS = 40;
const POSTED = { method: "POST", path: "/users", headers: { "content-type": "application/json" }, body: '{"id":"42"}' };
const SCRIPT = fileURLToPath(new URL("turn.lua", import.meta.url));

export function requestOf({ feature, post, path = feature ? "/feature" : "/users/42" }) {
  const { body = "", headers, ...rest } = post ? POSTED : (feature?.request ?? {});
  // Without the port, since an answer may repeat the host.
  return {
    method: "GET",
    path,
    ...rest,
    headers: { host: "127.0.0.1", ...headers, ...(body && { "content-length": body.length }) },
    body,
  };
}

export const urlOf = ({ port }, pair) => `http://127.0.0.1:${port}${requestOf(pair).path}`;

/** Returns the path of a file with the request as it is sent. */
function saveRequest({ scratch }, pair) {
  const { method, path, headers, body } = requestOf(pair);
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  const file = join(scratch, "request");
  writeFileSync(file, `${method} ${path} HTTP/1.1\r\n${lines.join("")}\r\n${body}`);
  return file;
}

const onOtherCore = (...command) => promisify(execFile)("taskset", ["-c", cores()[1], ...command]);

async function withWrk(server, pair, seconds) {
  const flags = ["-t1", `-c${pair.connections ?? 64}`, `-d${Math.ceil(seconds) + 1}s`, "--timeout=10s", "-s", SCRIPT];
  const run = onOtherCore("wrk", ...flags, urlOf(server, pair), "--", CONNECT_MS, saveRequest(server, pair));
  // -d takes whole seconds. After SIGINT, wrk stops within 0.1 s and gives its results.
  const timer = setTimeout(() => run.child.kill("SIGINT"), seconds * 1000);
  const { stdout } = await run.finally(() => clearTimeout(timer));
  const { requests, micros, p99, errors, refused } = JSON.parse(stdout.trim().split("\n").at(-1));
  assert.equal(refused, pair.feature?.status ? requests : 0, `${server.name} gave another status under load`);
  assert.equal(errors, 0, `${server.name} gave errors under load`);
  return { requests, seconds: micros / 1e6 - CONNECT_MS / 1000, p99: p99 / 1000 };
}

async function withH2load(server, pair, seconds) {
  const flags = ["-t1", "-c8", "-m8", `-D${Math.round(seconds * 1000)}ms`];
  const { stdout } = await onOtherCore("h2load", ...flags, urlOf(server, pair));
  assert.match(stdout, /2xx, 0 3xx, 0 4xx, 0 5xx/, `${server.name} gave errors under load`);
  return { requests: Number(/(\d+) succeeded/.exec(stdout)[1]), seconds };
}

export function load(server, pair, seconds) {
  if (!server.port) return server.order("loop", seconds);
  return (pair.http2 ? withH2load : withWrk)(server, pair, seconds);
}
