// Installs the package outside the checkout, as users get it: from the tarball, and from the last commit by git URL.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";

const root = process.cwd();
const scratch = mkdtempSync(join(tmpdir(), "ratpack-package-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, stdio: ["ignore", "inherit", "inherit"] });

const CORE = `
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
const require = createRequire(import.meta.url);
const exported = {
  "": "App HttpError around compose events file halt html json pass recover redirect reply skipRoute validate",
  "/testing": "TestApp",
  "/connect": "fromConnect",
  "/express": "createServer expressRequest fromExpress render toExpress",
  "/koa": "createServer fromKoa koaContext toKoa",
  "/migrate": "isShadow migration statusPage",
  "/openapi": "openapi operation",
  "/upgrade": "routeUpgrades upgrade",
  "/otel": "measureMigration traceRoutes",
};
const all = {};
for (const [entry, names] of Object.entries(exported)) {
  const [imported, required] = [await import("ratpack-ts" + entry), require("ratpack-ts" + entry)];
  assert.equal(Object.keys(required).sort().join(" "), names);
  for (const name of names.split(" ")) assert.equal((all[name] = imported[name]), required[name]);
}
assert.ok(!existsSync("node_modules/express") && !existsSync("node_modules/koa"));
assert.throws(() => all.fromExpress(() => {}), /npm install express/);
assert.throws(() => all.fromKoa(() => {}), /npm install koa/);
assert.throws(() => all.traceRoutes(), /npm install @opentelemetry/);
const server = await new all.App().use(all.fromConnect((req, res, next) => next()), () => "hello").serve("127.0.0.1:0");
assert.equal(await (await fetch(server.url)).text(), "hello");
await server.close();`;

const UNDER_JEST = `
const { App, HttpError } = require("ratpack-ts");
const { fromExpress } = require("ratpack-ts/express");
const { fromKoa } = require("ratpack-ts/koa");
const { migration } = require("ratpack-ts/migrate");
const { TestApp } = require("ratpack-ts/testing");
test("every entry point works", async () => {
  const app = new App()
    .use(fromExpress(require("express").json()), fromKoa((ctx, next) => next()))
    .post("/echo", ({ req }) => req.json())
    .get("/refused", () => new HttpError(403))
    .get("/unreadable", () => require("node:fs/promises").readFile("/no/such/file").catch((error) => error));
  const client = new TestApp(new App({ logger: { error() {} } }).use(migration(app, { stages: { "*": "live" } }).link));
  expect(await (await client.post("/echo", { a: 1 })).text()).toBe('{"a":1}');
  expect([(await client.get("/refused")).status, (await client.get("/unreadable")).status]).toEqual([403, 500]);
  await (await app.serve({ host: "127.0.0.1", port: 0, http2: true })).close();
});`;

// A library that is built on ratpack must be able to name the types that it exports.
const DECLARED = `
import { App, around, compose, type Context, halt, pass } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import { migration } from "ratpack-ts/migrate";
export const signIn = ({ req }: Context) => (req.ip ? pass({ user: "a" }) : halt("no"));
export const greet = ({ state, res }: Context<{ state: { user: string } }>) => [state.user, res?.trailers];
export const links = [compose(signIn, greet), compose(greet), around((_ctx, next) => next()), fromConnect(() => {})];
export const app = new App().use(signIn).get("/:id", greet);
export const parts = [migration(app, { stages: { "*": "off" } }), await app.serve(0)];`;

const BESIDE_EXPRESS = `
import assert from "node:assert/strict";
import { once } from "node:events";
import express from "express";
import { App, json } from "ratpack-ts";
import { createServer, fromExpress, toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
const legacy = express();
const moved = new App().post("/new", fromExpress(express.json()), async ({ req }) => json((await req.json()).a));
legacy.use(toExpress(migration(moved, { legacy, stages: { "*": "live" } }).link));
legacy.post("/old", express.json(), (req, res) => res.json(req.body.a));
const server = createServer(legacy).listen(0, "127.0.0.1");
await once(server, "listening");
for (const path of ["/old", "/new"]) {
  const sent = { method: "POST", headers: { "content-type": "application/json" }, body: '{"a":7}' };
  assert.equal(await (await fetch("http://127.0.0.1:" + server.address().port + path, sent)).text(), "7");
}
server.close();`;

/** Each relative link in the installed package's pages must lead to a file of that package. */
function checkLinks(folder) {
  const pages = readdirSync(folder, { recursive: true }).filter((name) => /^(?!node_modules).*\.md$/.test(name));
  assert.ok(pages.includes("README.md") && pages.includes("CHANGELOG.md"));
  const broken = pages.flatMap((page) =>
    [...readFileSync(join(folder, page), "utf8").matchAll(/\]\((?!https?:|[#/])([^)#]+)/g)]
      .filter(([, path]) => !existsSync(join(folder, dirname(page), path)))
      .map(([, path]) => `${page}: ${path}`),
  );
  assert.deepEqual(broken, []);
}

/** Installs into a service that already has this Express, which must stay as it is. */
function checkBesideExpress(range) {
  const manifest = JSON.stringify({ dependencies: { express: range } });
  const folder = project(`beside-express-${range}`, { "package.json": manifest, "service.mjs": BESIDE_EXPRESS });
  const read = (file) => JSON.parse(readFileSync(join(folder, file), "utf8"));
  const express = () => [read("package.json").dependencies.express, read("node_modules/express/package.json").version];
  const before = express();
  run(folder, "npm", "install", "--loglevel=error", tarball);
  assert.deepEqual(express(), before);
  run(folder, "npm", "ls", "express");
  run(folder, "node", "service.mjs");
}

function project(name, files, ...packages) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  for (const [file, text] of Object.entries({ "package.json": "{}", ...files }))
    writeFileSync(join(folder, file), text);
  console.log(`\nInstalling ${name}`);
  run(folder, "npm", "install", "--loglevel=error", ...packages);
  return folder;
}

run(root, "npm", "pack", "--silent", "--pack-destination", scratch);
const [tarball] = readdirSync(scratch).map((name) => join(scratch, name));
assert.match(tarball, /\.tgz$/);
run(root, "npx", "publint", "--strict", tarball);
run(root, "npx", "attw", "--format", "ascii", tarball);

const installed = project("from-tarball", { "core.mjs": CORE, "declared.mts": DECLARED }, tarball, "@types/node@20");
checkLinks(join(installed, "node_modules/ratpack-ts"));
run(installed, "node", "core.mjs");
run(
  installed,
  join(root, "node_modules/.bin/tsc"),
  ..."--strict --declaration --module nodenext --types node declared.mts".split(" "),
);
run(project("from-git", { "core.mjs": CORE }, `git+${pathToFileURL(root)}`), "node", "core.mjs");
run(project("under-jest", { "all.test.js": UNDER_JEST }, tarball, "jest@28", "express@4", "koa@2"), "npx", "jest");
// The first is what express-generator pins.
for (const range of ["~4.16.1", "4.17.1"]) checkBesideExpress(range);
console.log("The package installs and runs.");
