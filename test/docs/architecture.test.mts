// Runs the two bridges that docs/architecture.md prints, as they stand there.
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "chai";
import Fastify from "fastify";
import { around, HttpError } from "ratpack-ts";
import { afterTest } from "../support/hooks.mjs";
import { ask, folderOf, loggedApp } from "../support/kit.mjs";
import { HOST, send } from "../support/wire.mjs";

async function load(name) {
  const blocks = [...readFileSync("docs/architecture.md", "utf8").matchAll(/^```js\n(.*?)^```/gms)].map(
    ([, code]) => code,
  );
  const code = blocks.find((block) => block.includes(`function ${name}(`));
  const file = join(folderOf({}), `${name}.mjs`);
  // The page's imports are those of a file in a new folder under bridges/.
  writeFileSync(
    file,
    code.replace(/from "(\..*)"/g, (_all, path) => `from "${pathToFileURL(resolve("dist/bridges/new", path))}"`),
  );
  return (await import(`${pathToFileURL(file)}`))[name];
}

describe("the bridges in the architecture page", () => {
  it("make a link of a hook that answers or returns", async () => {
    const fromHook = await load("fromHook");
    const app = loggedApp().use(
      fromHook(async (req, res) => req.url === "/hook" && res.end("hook")),
      () => "native",
    );
    expect([(await ask(app).get("/hook")).text, (await ask(app).get("/")).text]).to.eql(["hook", "native"]);
  });

  it("mount an app in Fastify", async () => {
    const toFastify = await load("toFastify");
    const app = loggedApp()
      .use(around(async (_ctx, next) => (await next()).headers.set("x-around", "1")))
      .post("/new", async ({ req }) => ({ ip: req.ip, sent: await req.json() }))
      .get("/locked", () => new HttpError(403, "locked"));
    const host = Fastify()
      .addHook("onRequest", toFastify(app))
      .post("/old", async (request) => request.body);
    afterTest(() => host.close());
    await host.listen({ host: HOST, port: 0 });
    const answers = [];
    for (const line of ["POST /new", "POST /old", "GET /locked", "GET /none"]) {
      answers.push(await send(host.server.address().port, line, line.startsWith("POST") ? { json: [1] } : {}));
    }
    expect(answers.map(({ status }) => status)).to.eql([200, 200, 403, 404]);
    expect(answers.slice(0, 2).map(({ text, headers }) => [text, headers["x-around"]])).to.eql([
      ['{"ip":"127.0.0.1","sent":[1]}', "1"],
      ["[1]", "1"],
    ]);
  });
});
