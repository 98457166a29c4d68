// Writes api-types.mts from the document. Run it when the API changes:
//   node --import=tsx examples/openapi/generate.mts
// With --check, it only says whether the types are up to date, and needs no network.
import { execSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { document } from "./api.mjs";

const FILE = new URL("api-types.mts", import.meta.url);

// openapi-typescript needs TypeScript 5, so npx runs it outside this project, which has a later one.
// Without the last flag, a client would have to send even the fields that have a default.
const COMMAND =
  "npx --yes --package openapi-typescript@7.13.0 --package typescript@5 " +
  "openapi-typescript openapi.json --output types.ts --default-non-nullable false";

/** The checksum covers the document and the types, so a change to either one shows. */
function stamped(types: string): string {
  const checksum = createHash("sha256").update(JSON.stringify(document)).update(types).digest("hex");
  return `// biome-ignore-all format: generate.mts wrote this file. Checksum ${checksum}\n${types}`;
}

function generate(): string {
  const cwd = mkdtempSync(join(tmpdir(), "openapi-"));
  try {
    writeFileSync(join(cwd, "openapi.json"), JSON.stringify(document));
    execSync(COMMAND, { cwd, stdio: "inherit" });
    return readFileSync(join(cwd, "types.ts"), "utf8");
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

if (process.argv.includes("--check")) {
  const saved = readFileSync(FILE, "utf8").replaceAll("\r\n", "\n");
  if (saved !== stamped(saved.slice(saved.indexOf("\n") + 1))) {
    console.error("api-types.mts does not match the document. Run: node --import=tsx examples/openapi/generate.mts");
    process.exitCode = 1;
  }
} else {
  writeFileSync(FILE, stamped(generate()));
}
