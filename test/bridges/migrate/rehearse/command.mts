// Runs the package's command as a user does, in a process of its own.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { afterTest } from "../../../support/hooks.mjs";
import { folderOf } from "../../../support/kit.mjs";

const CLI = fileURLToPath(new URL("../../../../dist/bridges/migrate/rehearse/cli.js", import.meta.url));

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

/** A path in a new folder, which goes when the test is over. */
export function scratch(name, content) {
  const folder = mkdtempSync(join(tmpdir(), "ratpack-command-"));
  afterTest(() => rmSync(folder, { recursive: true, force: true }));
  if (content !== undefined) writeFileSync(join(folder, name), content);
  return join(folder, name);
}

/** A new folder with these files, and a module that is a fixture's `setUp`. A rehearsal keeps its copy of the rows beside that. */
export function setUpIn(name, files = {}) {
  const text = `export { default } from ${JSON.stringify(new URL(`fixtures/${name}`, import.meta.url))};`;
  const folder = folderOf({ ...files, "rehearsal.mjs": text });
  return { folder, setUp: join(folder, "rehearsal.mjs") };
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

export type Rehearsed = Awaited<ReturnType<typeof rehearse>>;

/** Where a row of `--json` differs, and in which tries. */
export const placesOf = ({ differences }) => differences.flatMap(({ mismatches }) => mismatches.map(({ at }) => at));
export const triesOf = ({ differences }) => differences.map(({ as = "as recorded" }) => as);

/** Of a route that fixtures/twins.mjs serves twice: checks that one is the same and the other differs, and returns the other's row. */
export function expectTwins({ routes }, route) {
  const [right, wrong] = ["right", "wrong"].map((twin) => routes[route.replace(" ", ` /${twin}`)]);
  expect(right.verdict, JSON.stringify(right)).to.equal("same");
  expect(wrong.verdict, JSON.stringify(wrong)).to.equal("differs");
  return wrong;
}

/** Requests for `writeHar`, each for both twins. */
export function forTwins(...requests) {
  return requests.flatMap((given) => {
    const [line, options] = [given].flat();
    return ["right", "wrong"].map((twin) => [line.replace(" ", ` /${twin}`), options]);
  });
}

export const readEntries = (file) => JSON.parse(readFileSync(file, "utf8")).log.entries;

const toPairs = (headers) => Object.entries(headers).map(([name, value]) => ({ name, value }));

/**
 * Each request is such as "GET /a", or a list of that and options: `headers`, `json` or HAR's `postData`, `origin` and `time` for
 * the request, and `status`, `answer` and `answerHeaders` for its response.
 */
export function writeHar(...requests) {
  const entries = requests.map((given) => {
    const [line, options = {}] = [given].flat();
    const { headers = {}, json, postData, origin = "http://localhost", time } = options;
    const { status = 200, answer, answerHeaders = {} } = options;
    const [method, path] = line.split(" ");
    const request = {
      method,
      url: origin + path,
      headers: toPairs(headers),
      postData: json ? { mimeType: "application/json", text: JSON.stringify(json) } : postData,
    };
    const response = { status, headers: toPairs(answerHeaders), content: { text: JSON.stringify(answer) } };
    return { startedDateTime: time, request, response };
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
