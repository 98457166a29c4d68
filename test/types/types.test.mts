import { readdirSync, readFileSync } from "node:fs";
import { expect } from "chai";
import { compile, compileFiles } from "../support/compile.mjs";

describe("types", () => {
  it("accept and refuse what chain.mts says", () => expect(compile("test/types")).to.equal(""));

  it("accept the examples", () => expect(compile("examples")).to.equal(""));

  it("name what a misplaced link lacks", () => {
    const source = `import { App, type Context } from "ratpack-ts";
      new App().get("/", ({ state }: Context<{ state: { user: string } }>) => state.user);`;
    const said = compileFiles({ "misplaced.mts": source }).trim().split("\n");
    expect(said).to.have.length.below(8);
    expect(said.at(-1)).to.include("Property 'user' is missing");
  });

  it("have no any", () => {
    const files = readdirSync("dist", { recursive: true }).filter((name) => name.endsWith(".d.ts"));
    const code = (name) => readFileSync(`dist/${name}`, "utf8").replace(/\/\*[\s\S]*?\*\//g, "");
    expect(files).to.include("lib/index.d.ts");
    expect(files.filter((name) => /\bany\b/.test(code(name)))).to.eql([]);
  });
});
