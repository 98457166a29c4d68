import { readdirSync, readFileSync } from "node:fs";
import { expect } from "chai";
import { compileFiles } from "../support/compile.mjs";
import { exportedNames } from "./exports.mjs";

/** The names that examples use without declaring them. They are global, so an example may declare its own. */
const PRELUDE = `
import type { App, Context, Link, Pass } from "ratpack-ts";

declare global {
  type User = { name: string; roles: string[] };

  const app: App;
  const adminApp: App;
  const req: Context["req"];
  const signIn: Link<Context, Pass<{ user: User; roles: string[] }>>;
  const requireAdmin: Link<Context<{ state: { user: User } }>>;
  const requireRole: (role: string) => Link<Context<{ state: { roles: string[] } }>>;
  const save: Link<Context<{ params: { id: string } }>>;
  const cache: { has(url: string): boolean; get(url: string): string };
  const connect: () => Promise<{ users(): Promise<User[]> }>;
  const secret: string;

  // An example's old app may be either kind.
  const legacy: import("express").Express & import("koa");
  const oldRouter: import("express").Router;
  namespace Express {
    interface Request {
      user?: User;
    }
  }
}`;

/** Other packages, by the name that examples give them. A Koa bridge's examples mean Koa's packages. */
const packagesFor = (file) => ({
  cors: file.includes("koa") ? "@koa/cors" : "cors",
  express: "express",
  helmet: "helmet",
  jwt: "koa-jwt",
  z: "zod",
});

const read = (file) => readFileSync(file, "utf8");

/** The code of each example in a file. It runs to the next tag or to the end of the comment. */
function examplesIn(file) {
  return [...read(file).matchAll(/@example\b(.*?)(?=\*\/|^\s*\* @)/gms)].map((match) => ({
    file,
    line: match.input.slice(0, match.index).split("\n").length,
    code: match[1].replace(/^ *\* ?/gm, "").replace(/^```.*/gm, ""),
  }));
}

/** An example as a module that imports the names it uses, unless it declares or imports them itself. */
function moduleOf({ file, code }, exported) {
  const lacks = ([name]) =>
    new RegExp(`\\b${name}\\b`).test(code) &&
    !new RegExp(`\\b(const|let|class|function|type|interface) ${name}\\b|^import [^"]*\\b${name}\\b`, "m").test(code);
  const own = [...exported].filter(lacks).map(([name, from]) => `import { ${name} } from "${from}";`);
  const others = Object.entries(packagesFor(file))
    .filter(lacks)
    .map(([name, from]) => `import ${name} from "${from}";`);
  return [[...own, ...others].join(" "), code.trim(), "export {};"].join("\n");
}

describe("the TSDoc", () => {
  it("has examples that compile", () => {
    const examples = ["lib", "bridges"]
      .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`))
      .filter((file) => file.endsWith(".ts"))
      .flatMap(examplesIn);
    expect(examples).to.have.length.above(20);

    const exported = new Map(exportedNames());
    const modules = examples.map((example) => [
      `${example.file.replace(/\W/g, "-")}-line-${example.line}.mts`,
      moduleOf(example, exported),
    ]);
    expect(compileFiles({ ...Object.fromEntries(modules), "prelude.mts": PRELUDE })).to.equal("");
  });
});
