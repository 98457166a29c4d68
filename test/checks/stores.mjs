// Records and rehearses one service on real Postgres, MariaDB, MongoDB, Redis and SQLite, through each of their drivers.
// Arguments pick the cases whose names have them. A package that NODE_PATH leads to is not installed again.
import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import open from "./stores/open.cjs";
import { startMariadb, startMongodb, startPostgres, startRedis } from "./stores/servers.mjs";

const cli = resolve("dist/bridges/migrate/rehearse/cli.js");
const part = (name) => `require(${JSON.stringify(resolve("test/checks/stores", name))})`;
const scratch = mkdtempSync(join(tmpdir(), "ratpack-stores-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));

const findPackage = (name) =>
  [join(scratch, "node_modules"), ...createRequire(import.meta.url).resolve.paths(name)]
    .map((folder) => join(folder, name))
    .find(existsSync);

// To build a driver for SQLite takes a while, so that is done only if Node has none.
const wanted = ["jest@29", "vitest@3", "postgres@3", ...(isBuiltin("node:sqlite") ? [] : ["better-sqlite3@12"])];
const missing = wanted.filter((one) => !findPackage(one.split("@")[0]));
if (missing.length > 0) {
  const env = { ...process.env, npm_config_build_from_source: "true", CFLAGS: "-O0", CXXFLAGS: "-O0" };
  execFileSync("npm", ["install", "--prefix", scratch, "--loglevel=error", ...missing], { env, stdio: "inherit" });
}

const [PG, MONGODB] = [
  { kind: "postgres", driver: "pg" },
  { kind: "mongodb", driver: "mongodb" },
];
const SQLITE = ["node:sqlite", "better-sqlite3", "sqlite3"].filter((name) => isBuiltin(name) || findPackage(name));
const test = (isOwn, first = "") =>
  `test("notes", async () => { ${first}; await ${part("suite.cjs")}(${isOwn}); }, 60_000);`;

/** One with a `runner` or `isAuto` is there for its recording, and is not interrupted. */
const CASES = {
  pg: { stores: [PG] },
  "postgres.js": { stores: [{ kind: "postgres", driver: "postgres" }] },
  mysql2: { stores: [{ kind: "mysql", driver: "mysql2" }] },
  mysql: { stores: [{ kind: "mysql", driver: "mysql" }] },
  mongodb: { stores: [MONGODB] },
  redis: { stores: [{ kind: "redis", driver: "redis" }] },
  ioredis: { stores: [{ kind: "redis", driver: "ioredis" }] },
  ...Object.fromEntries(
    SQLITE.flatMap((driver) => [
      [`${driver}, a file`, { stores: [{ kind: "sqlite", driver }] }],
      [`${driver}, a handle`, { stores: [{ kind: "sqlite", driver, isHandle: true }] }],
    ]),
  ),
  "pg with sessions in redis": { stores: [PG, { kind: "redis", driver: "redis" }] },
  "auto, pg": { stores: [PG], isAuto: true },
  "auto, mongodb": { stores: [MONGODB], isAuto: true },
  // With no cache Jest does not know that the tests are quick, and so uses its workers.
  "auto, Jest with workers": {
    stores: [PG],
    isAuto: true,
    runner: ["jest", "bin/jest.js", "--maxWorkers=2", "--no-cache"],
    files: { "a.test.js": test(true), "b.test.js": test(true) },
  },
  "Jest with fake timers": {
    stores: [PG],
    runner: ["jest", "bin/jest.js"],
    files: { "a.test.js": test(false, 'jest.useFakeTimers({ now: 1e12, doNotFake: ["nextTick", "setImmediate"] })') },
  },
  Vitest: { stores: [PG], runner: ["vitest", "vitest.mjs", "run", "--globals"], files: { "a.test.js": test(false) } },
};

const ROUTES = [
  "GET /notes/:id",
  "POST /notes",
  "PUT /notes/:id",
  "POST /notes/:id/stars",
  "DELETE /notes/:id",
  "POST /notes/:id/burn",
];
const REQUESTS = 9;

const STARTS = { postgres: startPostgres, mysql: startMariadb, mongodb: startMongodb, redis: startRedis };
const servers = { sqlite: (name) => join(scratch, `${name}.db`) };

/** A project that has only these drivers, so that ratpack can choose no other. */
function makeProject(folder, stores, files) {
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  for (const { driver } of stores)
    if (!isBuiltin(driver)) symlinkSync(findPackage(driver), join(folder, "node_modules", driver));
  const all = {
    "package.json": '{ "jest": { "transform": {} } }',
    "set-up.cjs": `module.exports = ${part("set-up.cjs")};`,
    ...files,
  };
  for (const [name, text] of Object.entries(all)) writeFileSync(join(folder, name), text);
}

async function check(id, { stores: given, isAuto = false, runner, files = {} }) {
  const [folder, stores] = [join(scratch, id), []];
  for (const store of given) {
    servers[store.kind] ??= STARTS[store.kind]();
    stores.push({ ...store, url: await (await servers[store.kind])(id) });
  }
  makeProject(folder, stores, files);
  const ratpack = (args, more) =>
    new Promise((done) => {
      const env = { ...process.env, NODE_PATH: "", STORES: JSON.stringify(stores), ...more };
      execFile(process.execPath, [cli, ...args], { cwd: folder, env, timeout: 45_000 }, (error, stdout, stderr) =>
        done({ code: error ? error.code : 0, stdout, output: stdout + stderr }),
      );
    });

  const command = runner
    ? [join(findPackage(runner[0]), runner[1]), ...runner.slice(2)]
    : ["-e", `${part("suite.cjs")}(${isAuto})`];
  const options = stores.flatMap(({ url }) => ["--store", isAuto ? "auto" : url]);
  const recorded = await ratpack(["record", "tests.har", ...options, "--", process.execPath, ...command]);
  assert.ok(recorded.code === 0 && !recorded.output.includes("ratpack-ts:"), recorded.output);
  const { entries } = JSON.parse(readFileSync(join(folder, "tests.har"), "utf8")).log;
  assert.equal(entries.length, REQUESTS * (Object.keys(files).length || 1));

  const models = await Promise.all(stores.map((store) => open(store, folder)));
  const dump = () => Promise.all(models.map((model) => model.dump()));
  for (const model of models) await model.fill(1);
  const found = await dump();
  async function rehearse(env, code, verdicts) {
    const result = await ratpack(["rehearse", "set-up.cjs", "tests.har", "--json"], env);
    assert.equal(result.code, code, result.output);
    assert.deepEqual(await dump(), found);
    assert.ok(!readdirSync(folder).some((name) => name.startsWith(".ratpack-rows")), "The copy of the rows is left");
    if (!verdicts) return;
    const { routes } = JSON.parse(result.stdout);
    const verdictOf = (name) => routes.find(({ route }) => route === name).verdict;
    assert.deepEqual(ROUTES.map(verdictOf), verdicts, result.output);
  }
  await rehearse({}, 0, ["same", "same", "same", "same", "same", "same"]);
  // No rows are made up for Redis.
  const burn = stores[0].kind === "redis" ? "same" : "partial";
  if (!runner) await rehearse({ MISTAKES: "1" }, 1, ["same", "differs", "differs", "differs", "differs", burn]);
  if (!runner && !isAuto) await rehearse({ INTERRUPT_AT: "5" }, 130);
  for (const model of models) await model.close();
}

const picks = process.argv.slice(2);
const queue = Object.keys(CASES).filter((name) => picks.length === 0 || picks.some((pick) => name.includes(pick)));
assert.ok(queue.length > 0, `The cases are: ${Object.keys(CASES).join("; ")}`);
let failures = 0;

async function work() {
  for (let name = queue.shift(); name; name = queue.shift()) {
    const began = performance.now();
    try {
      await check(`on_${name.toLowerCase().replace(/\W+/g, "_")}`, CASES[name]);
      console.log(`ok      ${name} (${Math.round((performance.now() - began) / 1000)} s)`);
    } catch (error) {
      failures++;
      console.log(`FAILED  ${name}\n${error.stack}`);
    }
  }
}

await Promise.all([work(), work()]);
// A case that failed may have left its connections open.
process.exit(failures > 0 ? 1 : 0);
