import { scope, type } from "arktype";
import { expect } from "chai";
import * as v from "valibot";
import { z } from "zod";
import { fail, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

async function post(schema, request) {
  const answer = await send(await listen(loggedApp().post("/", ({ req }) => req.json(schema))), "POST /", request);
  return { status: answer.status, lines: answer.text.split("\n") };
}

const zodTree = z.lazy(() => z.array(zodTree));
const valibotTree = v.lazy(() => v.array(valibotTree));

for (const [library, tags, tree] of [
  ["zod", z.record(z.string(), z.array(z.string())), zodTree],
  ["valibot", v.record(v.string(), v.array(v.string())), valibotTree],
  ["arktype", type({ "[string]": "string[]" }), scope({ tree: "tree[]" }).export().tree],
]) {
  describe(`a refusal by ${library}`, () => {
    it("lists 100 issues, and counts the rest", async () => {
      const linesFor = async (count) => (await post(tags, { json: { a: Array(count).fill(1) } })).lines;
      expect(await linesFor(100)).to.have.length(101);
      expect((await linesFor(101)).slice(101)).to.eql(["and 1 more issue"]);
      expect((await linesFor(2500)).slice(101)).to.eql(["and 2400 more issues"]);
    });

    it("cuts a line to 200 characters, between whole ones", async () => {
      for (const start of ["", "a"]) {
        const { status, lines } = await post(tags, { json: { [start + "😀".repeat(5000)]: [1] } });
        expect([status, lines.length]).to.eql([400, 2]);
        expect(lines[1].length).to.be.within(190, 200);
        expect(lines[1])
          .to.include("😀…: ")
          .and.not.match(/\ufffd|\\ud/);
      }
    });

    it("keeps a client's line breaks on one line", async () => {
      const { lines } = await post(tags, { json: { "a\nb\r\u2028\x85\x1b": 1 } });
      expect(lines).to.have.length(2);
      expect(lines[1])
        .to.include("a\\nb\\u000d\\u2028\\u0085\\u001b: ")
        .and.not.match(/[\p{Cc}\p{Zl}]/u);
    });

    it("is a 400 when the body is too deep to check", async () => {
      const { status, lines } = await post(tree, { body: "[".repeat(100_000) + "]".repeat(100_000) });
      expect([status, lines[1]]).to.eql([400, "It is nested too deeply, or is too large, to be checked"]);
    });

    it("is a 400 when the body has very many values far down, but not when it has a few", async () => {
      const nested = (depth, inner) => ({ body: "[".repeat(depth) + inner + "]".repeat(depth) });
      expect((await post(tree, nested(200, Array(20_000).fill(1).join()))).lines[1]).to.include("nested too deeply");
      expect((await post(tree, nested(100, Array(1000).fill("[]").join()))).status).to.equal(200);
      expect((await post(tree, nested(15, Array(20_000).fill("[]").join()))).status).to.equal(200);
    });
  });
}

describe("a schema that throws", () => {
  it("is a 400 if it ran out of stack, at once or later", async () => {
    const descend = (levels) => levels > 0 && !descend(levels - 1);
    for (const schema of [z.number().refine(descend), z.number().refine(async (levels) => descend(await levels))]) {
      expect((await post(schema, { json: 1e7 })).status).to.equal(400);
    }
  });

  it("is otherwise the server's fault", async () => {
    for (const fault of [() => fail(), () => Array(-1)]) {
      expect((await post(v.pipe(v.number(), v.check(fault)), { json: 1 })).status).to.equal(500);
    }
  });
});
