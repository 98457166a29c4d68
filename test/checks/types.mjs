// Checks the built declarations and the cases in test/types on the compilers that users have, with the
// newest @types/node. The package is copied into a project of its own, so that it is seen as users see it.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const scratch = mkdtempSync(join(tmpdir(), "ratpack-types-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** What the cases import, beside the package itself. */
const CASE_PACKAGES = [
  "@koa/cors",
  "@koa/router",
  "@types/express",
  "@types/koa",
  "@types/koa__cors",
  "arktype",
  "valibot",
  "zod",
];
const OLDER_COMPILERS = ["5.0", "5.4", "5.9"];

const dependencies = {
  ...manifest.dependencies,
  ...Object.fromEntries(CASE_PACKAGES.map((name) => [name, manifest.devDependencies[name]])),
  ...Object.fromEntries(OLDER_COMPILERS.map((version) => [`typescript-${version}`, `npm:typescript@~${version}`])),
};
writeFileSync(join(scratch, "package.json"), JSON.stringify({ private: true, dependencies }));

/** npm removes a package that it did not install, so this one is copied in after each run. */
function install(nodeTypes) {
  const flags = ["--ignore-scripts", "--no-audit", "--no-fund", "--silent"];
  execFileSync("npm", ["install", `@types/node@${nodeTypes}`, ...flags], { cwd: scratch, stdio: "inherit" });
  for (const name of ["package.json", "dist/lib", "dist/bridges"]) {
    cpSync(name, join(scratch, "node_modules", manifest.name, name), { recursive: true });
  }
  console.log(`With @types/node@${nodeTypes}`);
}

const cases = readdirSync("test/types").filter((name) => name.endsWith(".mts") && !name.endsWith(".test.mts"));
for (const name of cases) cpSync(join("test/types", name), join(scratch, name));

// Every declaration file is listed, also those that no entry point leads to.
const declarations = readdirSync("dist", { recursive: true })
  .filter((name) => /^(lib|bridges)\b.*\.d\.ts$/.test(name))
  .map((name) => `node_modules/${manifest.name}/dist/${name}`);

/** The compiler's errors, each with the lines that explain it. */
function errorsOf(version, files, options) {
  const compilerOptions = { strict: true, module: "nodenext", target: "es2022", types: ["node"], ...options };
  writeFileSync(join(scratch, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
  const tsc = version === "current" ? resolve("node_modules/.bin/tsc") : `node_modules/typescript-${version}/bin/tsc`;
  const { stdout, stderr, status } = spawnSync(tsc, ["-p", "."], {
    cwd: scratch,
    encoding: "utf8",
    maxBuffer: 2 ** 26,
  });
  if (status !== 0 && !stdout) throw new Error(`TypeScript ${version} ended with ${status}: ${stderr}`);
  return stdout.split(/\n(?=\S)/).filter(Boolean);
}

function report(title, errors) {
  console.log(`${errors.length === 0 ? "ok" : "FAILED"}  ${title}`);
  for (const error of errors) console.log(error);
  if (errors.length > 0) process.exitCode = 1;
}

function checkDeclarations(version) {
  // With the DOM library, `Headers` and `FormData` are the browser's types rather than Node's.
  for (const lib of [["es2022"], ["es2022", "dom", "dom.iterable"]]) {
    const errors = errorsOf(version, declarations, { lib, noEmit: true, skipLibCheck: false });
    report(`TypeScript ${version}: the declarations, with ${lib.join(", ")}`, errors);
  }
}

function checkCases(version) {
  // Emitting declarations shows whether a user's library can name the types of what it exports.
  const options = { skipLibCheck: true, declaration: true, emitDeclarationOnly: true, outDir: "out" };
  // ArkType, which the cases for schemas use, needs a later compiler than 5.0.
  const files = cases.filter((name) => version !== "5.0" || name !== "schemas.mts");
  report(`TypeScript ${version}: the cases`, errorsOf(version, files, options));
}

install("latest");
for (const version of ["current", "5.9"]) checkDeclarations(version);
for (const version of ["current", "5.9", "5.4"]) checkCases(version);

// The newest @types/node has errors of its own on the older compilers, so their users have an older one.
install(manifest.devDependencies["@types/node"]);
for (const version of ["5.4", "5.0"]) {
  checkDeclarations(version);
  checkCases(version);
}
