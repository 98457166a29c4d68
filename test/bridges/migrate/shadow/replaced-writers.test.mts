// Writers that change the body. A shadow may be skipped for them, but its verdict must not be wrong.
import { ServerResponse } from "node:http";
import { expect } from "chai";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { expresses, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { loggedApp } from "../../../support/kit.mjs";
import { send } from "../../../support/wire.mjs";
import { mask, maskStrings, replaceWriters } from "../../shared/replace-writers.mjs";
import { shadowing } from "./shadowing.mjs";

async function verdictOf(moved, hostOf) {
  const { visit, verdicts } = await shadowing(loggedApp().get("/", moved), hostOf);
  return [(await visit("/")).text, ...verdicts()];
}

const sending = (_req, res) => res.type("text").send("a secret");
const writing = (_req, res) => res.type("text").write("a secret", () => res.end());

for (const [version, express] of expresses) {
  for (const [where, place] of Object.entries({
    mounted: (link, app, old) => app.use(toExpress(link), old),
    "inside out": (link, app, old) => loggedApp().use(link, fromExpress(app.use(old))),
  })) {
    describe(`a shadow behind masking writers of ${version}, ${where}`, () => {
      const masking =
        (old, change = mask) =>
        (link) => {
          const app = quietExpress(express);
          replaceWriters(app.response, change);
          return place(link, app, old);
        };

      for (const old of [sending, writing]) {
        it(`is the same as an old route that is ${old.name} the same text`, async () => {
          expect(await verdictOf(() => "a secret", masking(old))).to.eql(["a ******", "same"]);
        });

        it(`differs from an old route that is ${old.name} another text`, async () => {
          expect(await verdictOf(() => "other", masking(old))).to.eql(["a ******", "differs"]);
        });
      }

      it("is skipped if the texts differ but were masked", async () => {
        expect(await verdictOf(() => "no secret", masking(sending))).to.eql(["a ******", "replaced writer"]);
      });

      it("agrees with the live route if only strings are masked", async () => {
        const { visit, verdicts, move, port } = await shadowing(
          loggedApp().get("/", () => "a secret"),
          masking(writing, maskStrings),
        );
        const old = await visit("/");
        move.setStage("*", "live");
        const isSame = (await send(port, "GET /")).text === old.text;
        expect(verdicts()[0]).to.be.oneOf([isSame ? "same" : "differs", "replaced writer"]);
      });

      it("is skipped if only the old route's sub-app masks", async () => {
        const sub = quietExpress(express).use(sending);
        replaceWriters(sub.response, mask);
        const hostOf = (link) => place(link, quietExpress(express), sub);
        expect(await verdictOf(() => "a secret", hostOf)).to.eql(["a ******", "replaced writer"]);
      });
    });
  }
}

describe("a shadow behind masking writers on Node's prototype", () => {
  for (const [name, hostOf] of Object.entries({
    Express: (link) => quietExpress().use(toExpress(link), sending),
    Koa: (link) =>
      quietKoa()
        .use(toKoa(link))
        .use((ctx) => Object.assign(ctx, { body: "a secret" })),
  })) {
    it(`is the same as an old route with the same text, in ${name}`, async () => {
      replaceWriters(ServerResponse.prototype, mask);
      expect(await verdictOf(() => "a secret", hostOf)).to.eql(["a ******", "same"]);
    });
  }
});
