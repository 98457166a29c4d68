// A `write` or `end` that an app has replaced on a prototype runs once for each chunk, as it does in Express by itself.
import { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { expect } from "chai";
import { around } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { expresses, quietExpress, waiters } from "../../../support/frameworks.mjs";
import { loggedApp } from "../../../support/kit.mjs";
import { everywhere, overHttp1, placements } from "../placements.mjs";
import { lengthen, mask, maskStrings, replaceWriters } from "../replace-writers.mjs";

const routes = {
  "/end": (res) => res.end("a secret"),
  "/write": (res) => res.write("a secret, ") && res.end("a secret"),
  "/write-only": (res) => res.write("a secret") && res.end(),
  "/ticks": (res) => res.write("a secret, ", () => setImmediate(() => res.write("a secret, ") && res.end("a secret"))),
  "/bytes": (res) => res.write(Buffer.from("a secret, ")) && res.end(Buffer.from("a secret")),
  "/encoded": (res) => res.end("6869", "hex"),
  "/pipe": (res) => Readable.from(["a secret, ", "a secret"]).pipe(res),
};
const route = (req, res) => routes[req.path](res);

async function texts({ call }) {
  const all = {};
  for (const path of Object.keys(routes)) all[path] = (await call(`GET ${path}`)).text;
  return all;
}

const writers = {
  "mask text": [mask],
  "mask only strings": [maskStrings],
  "change the length": [lengthen],
  "mask in write alone": [mask, ["write"]],
  "mask in end alone": [mask, ["end"]],
};

for (const [version, express] of expresses) {
  for (const [kind, [change, names]] of Object.entries(writers)) {
    describe(`writers of ${version} that ${kind}`, () => {
      function masking() {
        const app = quietExpress(express).use(route);
        replaceWriters(app.response, change, names);
        return app;
      }
      const expected = async () => texts(await overHttp1(masking()));

      everywhere("run in a whole app", async (place) => {
        expect(await texts(await place((app) => app.use(fromExpress(masking()))))).to.eql(await expected());
      });

      everywhere("run in its sub-app", async (place) => {
        const client = await place((app) => app.use(fromExpress(quietExpress(express).use(masking()))));
        expect(await texts(client)).to.eql(await expected());
      });

      for (const [name, waiter] of waiters) {
        it(`run in a host's sub-app, behind ${name}`, async () => {
          const host = quietExpress(express).use(toExpress(loggedApp().use(waiter())), masking());
          expect(await texts(await overHttp1(host))).to.eql(await expected());
        });
      }
    });
  }

  describe(`masking writers of a home app of ${version}`, () => {
    const native = (app) =>
      app
        .get("/text", () => "a secret")
        .get("/json", () => ["secret"])
        .get("/stream", () => Readable.from(["a ", "secret"]));
    async function expectMasked({ call }) {
      for (const [path, text] of Object.entries({ "/text": "a ******", "/json": '["******"]', "/stream": "a ******" }))
        expect((await call(`GET ${path}`)).text, path).to.equal(text);
    }
    function home() {
      const app = quietExpress(express);
      replaceWriters(app.response, mask);
      return app;
    }

    everywhere(
      "run for later native routes",
      async (place) => {
        await expectMasked(await place((app) => native(app.use(fromExpress(home())))));
      },
      placements.filter(([where]) => !where.startsWith("in Express")),
    );

    for (const [name, waiter] of [["no link", () => () => {}], ...waiters]) {
      it(`run for native routes that are mounted in it, behind ${name}`, async () => {
        await expectMasked(await overHttp1(home().use(toExpress(native(loggedApp().use(waiter()))))));
      });
    }

    it("run for a body that an around link puts in the place of a held one", async () => {
      const other = around(async (_ctx, next) => void Object.assign(await next(), { body: "no secret" }));
      const { call } = await overHttp1(home().use(toExpress(loggedApp().use(other)), route));
      expect((await call("GET /write")).text).to.equal("no ******");
    });
  });
}

describe("writers on Node's own prototype", () => {
  for (const kind of ["mask only strings", "change the length", "mask in write alone"]) {
    everywhere(
      `run if they ${kind}`,
      async (place) => {
        replaceWriters(ServerResponse.prototype, ...writers[kind]);
        const expected = await texts(await overHttp1(quietExpress().use(route)));
        expect(await texts(await place((app) => app.use(fromExpress(route))))).to.eql(expected);
      },
      placements.filter(([where]) => /^(?:served|behind|in Koa 3)/.test(where)),
    );
  }
});
