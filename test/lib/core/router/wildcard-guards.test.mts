import { expect } from "chai";
import koaStatic from "koa-static";
import { reply } from "ratpack-ts";
import { fromKoa } from "ratpack-ts/koa";
import { ask, folderOf, loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";

const root = folderOf({ "private/key.txt": "secret", "private/index.html": "secret", "open/a b.txt": "open" });
const guard = () => reply("guard", { status: 401 });
const SPELLINGS = [
  "/%70rivate/key.txt",
  "//private/key.txt",
  "/private%2fkey.txt",
  "/open/..%2fprivate/key.txt",
  "/%70rivate/",
];

everywhere("a wildcard route that guards a folder", (place) => {
  for (const [method, path] of [
    ["all", "/private/*"],
    ["get", "/private/{*rest}"],
    ["get", "/private{/*rest}"],
  ]) {
    it(`cannot be spelled around, as ${method}("${path}")`, async () => {
      const { call } = await place(
        loggedApp()
          [method](path, guard)
          .use(fromKoa(koaStatic(root))),
      );
      for (const spelling of SPELLINGS) expect((await call(`GET ${spelling}`)).status, spelling).to.equal(400);
      expect((await call("GET /private/key.txt")).status).to.equal(401);
      expect((await call("GET /open/a%20b.txt")).text).to.equal("open");
    });
  }

  it("refuses nothing for another method, nor an odd path that it matches", async () => {
    const app = loggedApp()
      .post("/private/*", guard)
      .get("/*", ({ params }) => params["*"]);
    const { call } = await place(app);
    expect((await call("GET /%70rivate/a%2Fb//c")).text).to.equal("private/a/b//c");
  });
});

describe("a strict wildcard route that ends in a slash", () => {
  it("leaves a plain path with no final slash to the next route", () =>
    ask(
      loggedApp({ strict: true })
        .get("/docs/*path/", () => "folder")
        .get("/docs/*path", () => "page"),
    )
      .get("/docs/a")
      .expect(200, "page"));
});
