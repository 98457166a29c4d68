// `npm run example:rehearsal`: records the conversation, and rehearses it with a mistake planted. Exits with 0 if that is found.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { emptyDatabase } from "./database.mjs";

const near = (path: string) => fileURLToPath(new URL(path, import.meta.url));

/** As `npx ratpack-ts`, with the loader for TypeScript. Gives the exit code. */
function ratpack(args: string[], env = {}) {
  // No run lasts long enough to gain from optimised WebAssembly, so V8 is told not to make it.
  return spawnSync(process.execPath, ["--liftoff-only", near("../../dist/bridges/rehearse/cli.js"), ...args], {
    env: { ...process.env, NODE_OPTIONS: "--import=tsx", ...env },
    stdio: "inherit",
  }).status;
}

const folder = mkdtempSync(join(tmpdir(), "ratpack-rehearsal-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
process.on("SIGINT", () => process.exit(130));
const [har, saved] = [join(folder, "talk.har"), join(folder, "empty.tar")];

// The tables are made once, and every run loads a copy.
const db = await emptyDatabase();
const dump = await db.dumpDataDir("none");
writeFileSync(saved, Buffer.from(await dump.arrayBuffer()));
await db.close();
process.env.EMPTY_DATABASE = saved;

console.log("$ ratpack-ts record talk.har -- node talk.mts");
if (ratpack(["record", har, "--", process.execPath, near("talk.mts")]) !== 0) process.exit(1);

console.log("\n$ MISTAKE=1 ratpack-ts rehearse rehearsal.mts talk.har");
const isFound = ratpack(["rehearse", near("rehearsal.mts"), har], { MISTAKE: "1" }) === 1;
process.exitCode = isFound ? 0 : 1;
