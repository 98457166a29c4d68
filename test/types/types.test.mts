import { readdirSync, readFileSync } from "node:fs";
import { expect } from "chai";
import { compile, compileFiles } from "../support/compile.mjs";

describe("types", () => {
  it("accept and refuse what the cases in this folder say", () => expect(compile("test/types")).to.equal(""));

  it("accept the examples", () => expect(compile("examples")).to.equal(""));

  it("name what a misplaced link lacks", () => {
    const source = `import { App, type Context } from "ratpack-ts";
      new App().get("/", ({ state }: Context<{ state: { user: string } }>) => state.user);`;
    const said = compileFiles({ "misplaced.mts": source }).trim().split("\n");
    expect(said).to.have.length.below(8);
    expect(said.at(-1)).to.include("Property 'user' is missing");
  });

  it("name the bridge that foreign middleware lacks", () => {
    const head = `import cors from "@koa/cors"; import express from "express"; import { App, compose } from "ratpack-ts";`;
    const advice = (code) => [...new Set(compileFiles({ "bare.mts": head + code }).match(/\w+ middleware needs \w+/g))];
    const places = [(link) => `new App().use(${link})`, (link) => `new App().get("/", (_ctx) => {}, ${link})`];
    for (const place of [...places, (link) => `compose(${link})`]) {
      expect(advice(place("express.json()"))).to.eql(["Express middleware needs fromExpress"]);
      expect(advice(place("cors()"))).to.eql(["Koa middleware needs fromKoa"]);
    }
    expect(advice("new App().use(() => false)")).to.eql([]);
  });

  it("say how to mend a value that cannot be sent", () => {
    const source = `import { App, reply } from "ratpack-ts";
      new App().get("/", ({ req }) => reply(req.json())).get("/", ({ req }) => req.query);`;
    expect(compileFiles({ "unsent.mts": source }))
      .to.include("await it first")
      .and.include("Object.fromEntries()");
  });

  it("have no any", () => {
    const files = readdirSync("dist", { recursive: true }).filter((name) => name.endsWith(".d.ts"));
    const code = (name) => readFileSync(`dist/${name}`, "utf8").replace(/\/\*[\s\S]*?\*\//g, "");
    expect(files).to.include("lib/index.d.ts");
    expect(files.filter((name) => /\bany\b/.test(code(name)))).to.eql([]);
  });
});
