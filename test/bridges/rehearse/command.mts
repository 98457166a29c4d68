// Runs the package's command as a user does, in a process of its own.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterTest } from "../../support/hooks.mjs";

const CLI = fileURLToPath(new URL("../../../dist/bridges/rehearse/cli.js", import.meta.url));

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

/** A path in a new folder, which goes when the test is over. */
export function scratch(name, content) {
  const folder = mkdtempSync(join(tmpdir(), "ratpack-command-"));
  afterTest(() => rmSync(folder, { recursive: true, force: true }));
  if (content !== undefined) writeFileSync(join(folder, name), content);
  return join(folder, name);
}

/** It leads a process group, as a shell's job does. `seen` grows as it prints. */
export function start(args, env = {}) {
  const child = spawn(process.execPath, [CLI, ...args], {
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
    detached: true,
  });
  const seen = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      seen[name] += text;
    });
  }
  const ended = once(child, "close").then(([code, signal]) => ({ code, signal, ...seen }));
  afterTest(() => child.kill("SIGTERM") && ended);
  return { child, seen, ended, pressCtrlC: () => process.kill(-child.pid, "SIGINT") };
}

export const run = (args, env) => start(args, env).ended;

/** With `--json`. Adds the routes by name, and their verdicts. */
export async function rehearse(args, env) {
  const result = await run(["rehearse", ...args, "--json"], env);
  if (result.code === 2) throw new Error(result.stderr);
  const { routes } = JSON.parse(result.stdout);
  const byRoute = (pick) => Object.fromEntries(routes.map((row) => [row.route, pick(row)]));
  return { ...result, routes: byRoute((row) => row), verdicts: byRoute((row) => row.verdict) };
}

export const readEntries = (file) => JSON.parse(readFileSync(file, "utf8")).log.entries;

/** Each request is such as "GET /a", or a list of that and `{ status, headers, json, origin }`. */
export function writeHar(...requests) {
  const entries = requests.map((given) => {
    const [line, { status = 200, headers = {}, json, origin = "http://localhost" } = {}] = [given].flat();
    const [method, path] = line.split(" ");
    const request = {
      method,
      url: origin + path,
      headers: Object.entries(headers).map(([name, value]) => ({ name, value })),
      postData: json && { mimeType: "application/json", text: JSON.stringify(json) },
    };
    return { request, response: { status, headers: [], content: {} } };
  });
  return scratch("talk.har", JSON.stringify({ log: { version: "1.2", entries } }));
}

/** A process that has ended, and that its parent has not yet collected, is not running. */
export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}
