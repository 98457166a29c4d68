// Rehearses recordings that need tools from outside the project: a suite under Jest with workers, and a HAR that Chromium saved.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { makeDesk, PASSWORD } from "../bridges/migrate/rehearse/fixtures/desk.cjs";

const cli = resolve("dist/bridges/migrate/rehearse/cli.js");
const fixtures = resolve("test/bridges/migrate/rehearse/fixtures");
const executablePath = process.env.PATH.split(delimiter)
  .map((folder) => join(folder, "chromium"))
  .find(existsSync);
assert.ok(executablePath, "This check needs chromium on the PATH.");

const scratch = mkdtempSync(join(tmpdir(), "ratpack-rehearse-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));
const run = (command, ...args) =>
  execFileSync(command, args, { cwd: scratch, stdio: ["ignore", "inherit", "inherit"] });

const SUITE = `
test("signs in and writes", async () => {
  require("node:fs").writeFileSync("worker-" + process.pid, "");
  await require(${JSON.stringify(join(fixtures, "desk-visit.cjs"))})();
}, 60_000);`;

const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

function recordUnderJest(har) {
  for (const name of ["a", "b"]) writeFileSync(join(scratch, `${name}.test.js`), SUITE);
  // With no cache Jest does not know that the tests are quick, and so uses its workers.
  run(process.execPath, cli, "record", har, "--", "npx", "jest", "--maxWorkers=2", "--no-cache");
  assert.equal(readdirSync(scratch).filter((name) => name.startsWith("worker-")).length, 2);
  assert.equal(JSON.parse(readFileSync(har, "utf8")).log.entries.length, 8);
}

async function recordInChromium(har) {
  const { chromium } = createRequire(join(scratch, "package.json"))("playwright-core");
  const browser = await chromium.launch({ executablePath, args: QUIET });
  const { app, state } = makeDesk();
  const server = app.listen(0, "127.0.0.1");
  try {
    await once(server, "listening");
    const context = await browser.newContext({ recordHar: { path: har } });
    const page = await context.newPage();
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    for (const [name, value] of Object.entries({ password: PASSWORD, text: "Tea & café" })) {
      await page.fill(`[name=${name}]`, value);
      await Promise.all([page.waitForEvent("load"), page.click("button")]);
    }
    await context.close();
    assert.equal(state().notes.length, 1);
  } finally {
    await browser.close();
    server.close();
  }
}

/** Gives the first difference of POST /notes, if it has any. */
function rehearse(har, MISTAKE, expected) {
  const picks = Object.keys(expected).flatMap((route) => ["--route", route]);
  const args = [cli, "rehearse", join(fixtures, "desk-set-up.mjs"), har, "--json", ...picks];
  const env = { ...process.env, MISTAKE };
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { env, encoding: "utf8" });
  assert.equal(status, MISTAKE ? 1 : 0, stdout + stderr);
  assert.ok(!(stdout + stderr).includes(PASSWORD));
  const { routes } = JSON.parse(stdout);
  assert.deepEqual(Object.fromEntries(routes.map(({ route, verdict }) => [route, verdict])), expected, stdout);
  console.log(MISTAKE ? `The mistake "${MISTAKE}" was found.` : "The faithful routes raised no alarm.");
  return routes.find(({ route }) => route === "POST /notes").differences[0];
}

writeFileSync(join(scratch, "package.json"), JSON.stringify({ jest: { transform: {} } }));
run("npm", "install", "--loglevel=error", "jest@29", "playwright-core@1");

console.log("\nA suite under Jest, with two workers");
const fromJest = join(scratch, "jest.har");
recordUnderJest(fromJest);
rehearse(fromJest, "", { "POST /notes": "same", "PUT /photo": "same" });
const { mismatches } = rehearse(fromJest, "field", { "POST /notes": "differs", "PUT /photo": "same" });
assert.deepEqual([mismatches[0].legacy, mismatches[0].ratpack], ["ann", "nobody"]);

console.log("\nA HAR from Chromium");
const fromChromium = join(scratch, "chromium.har");
await recordInChromium(fromChromium);
rehearse(fromChromium, "", { "POST /notes": "same" });
assert.equal(rehearse(fromChromium, "csrf", { "POST /notes": "differs" }).as, "without its CSRF token");
