import { expect } from "chai";
import { toExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { expresses, quietExpress } from "../../support/frameworks.mjs";
import { loggedApp } from "../../support/kit.mjs";
import { overHttp1 } from "../shared/placements.mjs";

/** Those of Express's page for a miss, which helmet can set too. */
const HEADERS = {
  "content-security-policy": "default-src 'none'",
  "x-content-type-options": "nosniff",
  "content-type": "text/html; charset=utf-8",
};

const fallback = fromKoa(async (ctx, next) => {
  await next();
  if (ctx.status === 404 && ctx.body === undefined) Object.assign(ctx, { status: 200, body: "fallback" });
});

for (const [version, express] of expresses) {
  describe(`Koa middleware in a host of ${version}`, () => {
    async function answers(...handlers) {
      const { call } = await overHttp1(quietExpress(express).use(toExpress(loggedApp().use(fallback)), ...handlers));
      const [get, head] = [await call("GET /"), await call("HEAD /")];
      return [get.status, get.text, head.status];
    }

    it("sees the host's miss as no response", async () => expect(await answers()).to.eql([200, "fallback", 200]));

    for (const [how, text, old] of [
      ["send", "<p>No such user", (_req, res) => res.status(404).set(HEADERS).send("<p>No such user")],
      ["writeHead", "<p>No such user", (_req, res) => res.writeHead(404, HEADERS).end("<p>No such user")],
      ["an empty end", "", (_req, res) => res.status(404).set(HEADERS).end()],
    ]) {
      it(`leaves alone a 404 of the host's own with the same headers, by ${how}`, async () => {
        expect(await answers(old)).to.eql([404, text, 404]);
      });
    }
  });
}
