// Runs the bridges' tests with the oldest Express and Koa that package.json declares, in place of `express4` and `koa2`.
// It runs them in a copy, so that the checkout's node_modules stays as it is. Arguments are passed to mocha.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const scratch = mkdtempSync(join(tmpdir(), "ratpack-oldest-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));

const { peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const oldest = (name) => `${name}@${/\d+\.\d+\.\d+/.exec(peerDependencies[name])[0]}`;
const aliases = { express4: "express", koa2: "koa" };
const packages = Object.values(aliases).map(oldest);

// Inside the copy, so that Express finds view engines in the copy's node_modules.
const copy = join(scratch, "copy");
const installed = join(copy, "oldest");
const flags = ["--prefix", installed, "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];
execFileSync("npm", ["install", ...flags, ...packages], { stdio: "inherit" });

mkdirSync(join(copy, "node_modules"), { recursive: true });
for (const name of ["package.json", "dist", "docs", "examples", "test"])
  cpSync(name, join(copy, name), { recursive: true });
for (const name of readdirSync("node_modules")) {
  const source = name in aliases ? join(installed, "node_modules", aliases[name]) : resolve("node_modules", name);
  symlinkSync(source, join(copy, "node_modules", name));
}

console.log(`Testing on ${packages.join(" and ")}`);
const options = "--no-config -n import=tsx -r test/support/hooks.mts --timeout 20000 --reporter dot".split(" ");
const given = process.argv.slice(2);
const files = given.length > 0 ? given : ["test/bridges/**/*.test.mts"];
const mocha = spawnSync("node_modules/.bin/mocha", [...options, ...files], { cwd: copy, stdio: "inherit" });
process.exitCode = mocha.status ?? 1;
