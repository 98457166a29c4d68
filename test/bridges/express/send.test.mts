import { execFileSync } from "node:child_process";
import { expect } from "chai";
import { App, json, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import request from "supertest";
import { expresses, quietExpress } from "../../support/frameworks.mjs";
import { afterTest } from "../../support/hooks.mjs";
import { loggedApp } from "../../support/kit.mjs";
import { everywhere, overHttp1, placements } from "../shared/placements.mjs";

const replacements = {
  "reads the same settings as Express's": () =>
    function json({ password, ...rest }) {
      return this.type("json").send(JSON.stringify(rest, this.app.get("json replacer")));
    },
  "touches the response first": () =>
    function json(body) {
      const replacer = this.app.get("json replacer");
      return this.type("json").send(JSON.stringify({ name: body.name }, replacer));
    },
  "calls Express's": (original) =>
    function json(body) {
      return original.call(this, { ...body, password: undefined });
    },
  "calls Express's later": (original) =>
    function json(body) {
      setImmediate(() => original.call(this, { name: body.name }));
      return this;
    },
  "is async": (original) =>
    async function json(body) {
      return original.call(this, { name: body.name });
    },
};

for (const [name, express] of expresses) {
  describe(`a native route in ${name}`, () => {
    const hosting = () =>
      quietExpress(express).use(toExpress(new App().get("/", () => ({ name: "kim", password: "x" }))));

    for (const [kind, replace] of Object.entries(replacements)) {
      for (const where of ["app", "express"]) {
        it(`goes through a ${where}.response.json that ${kind}`, async () => {
          const host = hosting();
          const { response } = where === "app" ? host : express;
          const { json } = response;
          afterTest(() => Object.assign(response, { json }));
          response.json = replace(json);
          await request(host).get("/").expect(200, { name: "kim" });
        });
      }
    }
  });
}

const passOn = (_req, _res, next) => next();
const unmounted = placements.filter(([where]) => !where.startsWith("in "));

for (const [name, express] of expresses) {
  describe(`a res.json that was replaced on ${name}'s own prototype`, () => {
    const program = (setUp) => `
      const express = require("${name === "Express 4" ? "express4" : "express"}");
      const original = express.response.json;
      ${setUp};
      express.response.json = function json({ password, ...rest }) { return original.call(this, rest); };
      const { App } = require("ratpack-ts");
      const { toExpress } = require("ratpack-ts/express");
      const host = express().use(toExpress(new App().get("/", () => ({ name: "kim", password: "x" }))));
      const server = host.listen(0, "127.0.0.1", async () => {
        const text = await (await fetch("http://127.0.0.1:" + server.address().port)).text();
        process.stdout.write(text, () => process.exit());
      });`;

    for (const [when, setUp] of [
      ["before ratpack loads", ""],
      ["with no stack traces", "Error.stackTraceLimit = 0"],
    ]) {
      it(`runs ${when}`, () => {
        expect(`${execFileSync(process.execPath, ["-e", program(setUp)])}`).to.equal('{"name":"kim"}');
      }).timeout(20_000);
    }

    everywhere(
      "runs for a later native route of that home app, with the value of json()",
      async (place) => {
        const { json: original } = express.response;
        afterTest(() => Object.assign(express.response, { json: original }));
        express.response.json = function (data) {
          return original.call(this, { data });
        };
        const { call } = await place((app) => app.use(fromExpress(quietExpress(express))).get("/", () => json(null)));
        expect((await call("GET /")).text).to.equal('{"data":null}');
      },
      unmounted,
    );
  });

  describe(`the ETag of a native route whose home is ${name}`, () => {
    const bodies = { text: "hello", bytes: Buffer.from("hello"), json: { a: 1 } };
    const moved = (options = {}) => loggedApp(options).get("/:kind", ({ params }) => bodies[params.kind]);
    const homes = {
      mounted: (home, app) => home.use(toExpress(app)),
      "inside out": (home, app) => loggedApp().use(fromExpress(home), app),
    };

    for (const [where, place] of Object.entries(homes)) {
      for (const setting of ["weak", "strong", false, (body) => `"${body.length}"`]) {
        it(`is the old route's, with its 304, for the setting ${setting}, ${where}`, async () => {
          const home = () => quietExpress(express).set("etag", setting);
          const old = await overHttp1(home().get("/:kind", (req, res) => res.send(bodies[req.params.kind])));
          const { call } = await overHttp1(place(home(), moved()));
          for (const line of ["GET /text", "GET /bytes", "GET /json", "HEAD /json"]) {
            const { etag } = (await old.call(line)).headers;
            const again = await call(line, { headers: { "if-none-match": etag ?? '"none"' } });
            expect([(await call(line)).headers.etag, again.status], line).to.eql([etag, setting ? 304 : 200]);
          }
        });
      }

      it(`gives way to the etag option, ${where}`, async () => {
        const tagOf = async (setting, etag) => {
          const { call } = await overHttp1(place(quietExpress(express).set("etag", setting), moved({ etag })));
          return (await call("GET /text")).headers.etag;
        };
        expect([await tagOf(true, false), await tagOf(false, true)]).to.eql([
          undefined,
          express().get("etag fn")("hello"),
        ]);
      });
    }

    everywhere(
      "is there wherever that app is a link",
      async (place) => {
        const { call } = await place((app) => app.use(fromExpress(quietExpress(express)), moved()));
        expect((await call("GET /text")).headers.etag).to.equal(express().get("etag fn")("hello"));
      },
      unmounted,
    );
  });
}

describe("Express middleware that only calls next, with no Express home app,", () => {
  const typed = (body, type) => reply(body, { headers: { "content-type": type } });
  const cases = {
    text: [() => "hello"],
    "empty text": [() => ""],
    bytes: [() => new Uint8Array([97])],
    JSON: [() => ({ a: "<" })],
    "json(undefined)": [() => json(undefined)],
    "text with a type": [() => typed("a,b", "text/csv")],
    "text with a charset": [() => typed("abc", "text/plain; charset=us-ascii")],
    "JSON with a type": [() => typed({}, "application/problem+json")],
    "a matching ETag": [() => reply("a", { headers: { etag: '"1"' } }), { "if-none-match": '"1"' }],
    "If-None-Match: *": [() => "a", { "if-none-match": "*" }],
  };
  const places = placements.filter(([where]) =>
    /^served|behind an around link$|^on HTTP\/2$|^under fetch$|Koa 3/.test(where),
  );
  const outline = ({ status, headers, text }) => [
    status,
    headers["content-type"],
    headers["content-length"],
    headers.etag,
    text,
  ];

  for (const [kind, [answer, headers = {}]] of Object.entries(cases)) {
    everywhere(
      `changes nothing for ${kind}`,
      async (place) => {
        const { call } = await place((app) => app.get("/alone", answer).get("/behind", fromExpress(passOn), answer));
        expect(outline(await call("GET /behind", { headers }))).to.eql(outline(await call("GET /alone", { headers })));
      },
      places,
    );
  }
});
