import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { Validator } from "@seriousme/openapi-schema-validator";
import { expect } from "chai";
import request from "supertest";
import { runExample } from "../support/example.mjs";
import { afterTest } from "../support/hooks.mjs";

const check = (folder) =>
  spawnSync(process.execPath, ["--import=tsx", `${folder}/generate.mts`, "--check"], { encoding: "utf8" });

describe("the OpenAPI example", () => {
  it("calls itself through the typed client, and serves a valid document", async () => {
    const { url, printed } = await runExample("openapi/server");
    await printed(/Novels: Frankenstein \(1\)\nBook 99: 404 No book has this id/);
    const client = request(url);
    await client.get("/books/2").expect({ id: 2, title: "Walden", tags: [] });
    await client.post("/books").send({ title: "" }).expect(400, /title/);
    await client.delete("/books/2").expect(204);
    await client.delete("/books/2").expect(404);

    const { body } = await client.get("/openapi.json").expect(200);
    expect(body.paths).to.have.keys("/books", "/books/{id}");
    expect(await new Validator().validate(body)).to.eql({ valid: true });
  });

  it("serves a docs page whose files are all its own", async () => {
    const client = request((await runExample("openapi/server")).url);
    await client.get("/docs").expect(301).expect("location", "/docs/");
    const { text } = await client.get("/docs/").expect(200, /default-src 'self'/);
    const files = [...text.matchAll(/(?:src|href)="(.*?)"/g)].map(([, name]) => name);
    expect(files).to.include("swagger-ui-bundle.js");
    for (const name of files) await client.get(`/docs/${name}`).expect(200);
    await client.get("/docs/start.js").expect(/validatorUrl: null/);
  });

  it("has types that were made from today's document", () => {
    expect(check("examples/openapi")).to.include({ status: 0, stderr: "" });
  });

  for (const [file, before, after] of [
    ["api.mts", "title: z.string()", "title: z.email()"],
    ["api-types.mts", "title: string", "title: number"],
  ]) {
    it(`notices a change to ${file} alone`, () => {
      // The copy is inside the package, so that it can import it by name.
      const copy = mkdtempSync("dist/example-");
      afterTest(() => rmSync(copy, { recursive: true }));
      cpSync("examples/openapi", copy, { recursive: true });
      writeFileSync(`${copy}/${file}`, readFileSync(`${copy}/${file}`, "utf8").replace(before, after));
      const { status, stderr } = check(copy);
      expect(stderr).to.include("does not match the document");
      expect(status).to.equal(1);
    });
  }
});
