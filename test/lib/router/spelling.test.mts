import { posix } from "node:path";
import { expect } from "chai";
import express from "express";
import koaStatic from "koa-static";
import { App, reply } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { folderOf, loggedApp, seeded } from "../../support/kit.mjs";
import { listen, send } from "../../support/wire.mjs";

const SECRET = "the guarded text";
const root = folderOf({ "private/key.txt": SECRET, "open/a b.txt": "open" });
const guard = ({ req }) => (req.header("x-key") ? undefined : reply("guard", { status: 401 }));
const byPath = (path) =>
  posix.join("/", path.replaceAll("\\", "/")).toLowerCase() === "/private/key.txt" ? SECRET : "open";

const behind = {
  "native routes": () => new App().get("/*", ({ params }) => byPath(params["*"])),
  "an Express app": () => fromExpress(express().get("/*all", (req, res) => res.send(byPath(req.params.all.join("/"))))),
  "an Express static folder": () => fromExpress(express.static(root)),
  "a Koa static folder": () => fromKoa(koaStatic(root)),
};

describe("a prefix cannot be spelled around", () => {
  for (const [name, make] of Object.entries(behind)) {
    it(`400 random spellings do not reach ${name}, though many would without the guard`, async () => {
      const { below, pick } = seeded(99);
      const encode = (letter) => `%${letter.charCodeAt(0).toString(16)}`;
      const word = (text) =>
        text.replace(/./g, (letter) => (below(12) ? letter : pick([encode(letter), letter.toUpperCase()])));
      const slash = () =>
        pick(["/", "/", "/", "//", "/./", "\\", "%2f", "%5C", "/%2e/", "/open/../", "/x/%2E%2e/", "/open/..%2f"]);
      const origin = () =>
        below(5) ? "" : pick(["http://app.test", "HTTP://app.test:80", "ftp://app.test", "http://u@app.test"]);
      const guarded = await Promise.all(
        [{}, { caseSensitive: true, strict: true }].map((options) =>
          listen(loggedApp(options).use("/private", guard).use(make())),
        ),
      );
      const unguarded = await listen(loggedApp().use(make()));

      let wouldLeak = 0;
      for (let round = 0; round < 400; round++) {
        const path = `${slash()}${word("private")}${slash()}${word("key.txt")}${pick(["", "", "?a", "#/..", "?/../x"])}`;
        const start = origin();
        const line = `GET ${start}${start || path[0] === "/" ? "" : "/"}${path}`;
        wouldLeak += Number((await send(unguarded, line)).text === SECRET);
        expect((await send(pick(guarded), line)).text, line).not.to.equal(SECRET);
      }
      expect(wouldLeak).to.be.above(40);
      expect((await send(guarded[0], "GET /private/key.txt", { headers: { "x-key": "1" } })).text).to.equal(SECRET);
      expect((await send(guarded[0], "GET /%6fpen/a%20b.txt")).text).to.equal("open");
    });
  }

  for (const [prefix, target] of [
    ["/private", "http://app.test%2fprivate/key.txt"],
    ["/private", "/%70rivate/%E0"],
    ["/café", "/%63af%C3%A9/menu"],
    ["/teams/:team/admin", "/teams/a%2Fb/%61dmin"],
  ]) {
    it(`${target} is a 400 in front of ${prefix}, which no error handler can forgive`, async () => {
      const forgive = fromExpress((_error, _req, _res, next) => next());
      const port = await listen(new App().use(prefix, guard).use(forgive, () => SECRET));
      expect((await send(port, `GET ${target}`)).status).to.equal(400);
    });
  }
});
