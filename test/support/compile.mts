import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** What the compiler says of a project. It says nothing if all is well. */
export function compile(project) {
  const { stdout, stderr, status } = spawnSync("node_modules/.bin/tsc", ["-p", project], { encoding: "utf8" });
  return status === 0 ? "" : `${stdout}${stderr}` || `tsc ended with ${status}`;
}

/** The same for some files, which are put inside the package so that they can import it by name. */
export function compileFiles(files) {
  const folder = mkdtempSync("dist/compiled-");
  try {
    const config = { "tsconfig.json": '{ "extends": "../../examples/tsconfig.json" }' };
    for (const [name, text] of Object.entries({ ...files, ...config })) writeFileSync(join(folder, name), text);
    return compile(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
