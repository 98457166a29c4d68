// `npm run example:rehearsal`: records the test suite, and rehearses it with a mistake planted. Exits with 0 if that is found.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { servePostgres } from "./postgres.mjs";

const near = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const DATABASE_URL = await servePostgres();

/** As `npx ratpack-ts`, with the loader for TypeScript. Returns the exit code. */
async function ratpack(args: string[], env = {}) {
  const child = spawn(process.execPath, [near("../../dist/bridges/migrate/rehearse/cli.js"), ...args], {
    env: { ...process.env, NODE_OPTIONS: "--import=tsx", DATABASE_URL, ...env },
    stdio: "inherit",
  });
  return (await once(child, "exit"))[0];
}

const folder = mkdtempSync(join(tmpdir(), "ratpack-rehearsal-"));
const har = join(folder, "tests.har");
process.on("exit", () => rmSync(folder, { recursive: true }));
// The command gets Ctrl-C too, and needs the database until it has put the rows back.
process.on("SIGINT", () => {});

console.log('$ ratpack-ts record tests.har --store "$DATABASE_URL" -- node suite.mts');
const suite = [process.execPath, "--test-reporter=dot", near("suite.mts")];
if ((await ratpack(["record", har, "--store", DATABASE_URL, "--", ...suite])) !== 0) process.exit(1);

console.log("\n$ MISTAKE=1 ratpack-ts rehearse rehearsal.mts tests.har");
const isFound = (await ratpack(["rehearse", near("rehearsal.mts"), har], { MISTAKE: "1" })) === 1;
process.exit(isFound ? 0 : 1);
