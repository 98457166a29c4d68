// Runs one app on Bun and Deno, behind a Lambda adapter, and from bundles. The variables BUN and DENO name those
// programs. One that is not named is installed from npm into a temporary folder, which works on Linux x64 only.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { buildSync } from "esbuild";

const scratch = mkdtempSync(join(tmpdir(), "ratpack-platforms-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));

const PROGRAMS = resolve("test/checks/platforms");

function install(name, program) {
  const flags = ["--prefix", scratch, "--ignore-scripts", "--no-audit", "--no-fund"];
  execFileSync("npm", ["install", ...flags, name], { stdio: ["ignore", "ignore", "inherit"] });
  return join(scratch, "node_modules", name, program);
}

/** A program passes if it ends well, or else if it fails with the words that are expected of it. */
function check(title, command, args, expectedFailure) {
  const env = { ...process.env, DO_NOT_TRACK: "1", DENO_NO_UPDATE_CHECK: "1", NO_COLOR: "1" };
  const { status, stdout, stderr, error } = spawnSync(command, args, { encoding: "utf8", timeout: 60_000, env });
  const passed = expectedFailure
    ? status !== 0 && expectedFailure.test(stderr)
    : status === 0 && /^passed/m.test(stdout);
  console.log(`${passed ? "ok    " : "FAILED"} ${title}`);
  if (passed) return;
  console.log(error?.message ?? "", stdout, stderr);
  process.exitCode = 1;
}

const bun = process.env.BUN ?? install("@oven/bun-linux-x64", "bin/bun");
const deno = process.env.DENO ?? install("@deno/linux-x64-glibc", "deno");
const versionOf = (program) => /\d+\.\d+\.\d+/.exec(execFileSync(program, ["--version"]))[0];
const DENO_FLAGS = ["run", "--no-lock", "--allow-net=127.0.0.1", "--allow-read", "--allow-env"];

for (const name of ["native", "bridged"]) {
  const program = join(PROGRAMS, `${name}.mjs`);
  check(`Node ${process.versions.node}, ${name} links`, process.execPath, [program]);
  check(`Bun ${versionOf(bun)}, ${name} links`, bun, ["--no-install", program]);
  check(`Deno ${versionOf(deno)}, ${name} links`, deno, [...DENO_FLAGS, program]);
}
check("a Lambda adapter", process.execPath, [join(PROGRAMS, "lambda.mjs")]);

/** An ES module has no `require`, which bundled CommonJS code needs for Node's own modules. */
const REQUIRE = 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);';

/** The bundle is put where it can find no package, so it has to hold all that it needs. */
function bundle(entry, format, options = {}) {
  const outfile = join(scratch, `bundle.${format === "esm" ? "mjs" : "cjs"}`);
  const banner = { js: format === "esm" ? REQUIRE : "" };
  buildSync({
    entryPoints: [entry],
    outfile,
    format,
    banner,
    bundle: true,
    minify: true,
    platform: "node",
    logLevel: "silent",
    ...options,
  });
  return [outfile];
}

/** A project that has ratpack and its dependencies, and neither Express nor Koa. */
function projectWithoutPeers() {
  const project = join(scratch, "project");
  const dependencies = JSON.parse(execFileSync("npm", ["query", ":root > .prod, :root > .prod *"]));
  for (const { location } of dependencies) cpSync(location, join(project, location), { recursive: true });
  for (const name of ["dist", "package.json"]) {
    cpSync(name, join(project, "node_modules/ratpack-ts", name), { recursive: true });
  }
  cpSync(PROGRAMS, project, { recursive: true });
  return project;
}

const project = projectWithoutPeers();
for (const format of ["cjs", "esm"]) {
  const run = (title, args, failure) => check(`${format}: a bundle ${title}`, process.execPath, args, failure);
  run("with Express and Koa", bundle(join(PROGRAMS, "bridged.mjs"), format));
  run("with neither installed", bundle(join(project, "native.mjs"), format));
  run("of a Connect link with neither installed", bundle(join(project, "connect.mjs"), format));
}
check(
  "esm: a bundle needs its banner",
  process.execPath,
  bundle(join(project, "native.mjs"), "esm", { banner: {} }),
  /Dynamic require/,
);

for (const format of ["cjs", "esm"]) {
  const args = bundle(join(project, "no-express.mjs"), format, { external: ["express"] });
  check(`${format}: a bundle that lacks Express says what to install`, process.execPath, args, /npm install express/);
}
