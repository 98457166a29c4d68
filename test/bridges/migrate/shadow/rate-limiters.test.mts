import { expect } from "chai";
import { rateLimit } from "express-rate-limit";
import koaRateLimit from "koa-ratelimit";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { loggedApp } from "../../../support/kit.mjs";
import { shadowing } from "./shadowing.mjs";

const inExpress = (options) => ({
  makeLimiter: () => rateLimit({ limit: 3, validate: false, ...options }),
  from: fromExpress,
  to: toExpress,
  appOf: (stack) => quietExpress().use([...stack, (_req, res) => res.json({})]),
});
const inKoa = (options) => ({
  makeLimiter: () => koaRateLimit({ driver: "memory", db: new Map(), max: 3, ...options }),
  from: fromKoa,
  to: toKoa,
  appOf: (stack) =>
    [...stack, (ctx) => Object.assign(ctx, { body: {} })].reduce((app, one) => app.use(one), quietKoa()),
});

async function fourVisits(links, hostOf) {
  const { visit, verdicts } = await shadowing(
    loggedApp().get("/", ...links, () => ({})),
    hostOf,
  );
  const statuses = [];
  for (let at = 0; at < 4; at++) statuses.push((await visit("/")).status);
  return { statuses, verdicts: verdicts() };
}

for (const [name, { makeLimiter, from, to, appOf }] of Object.entries({
  "express-rate-limit": inExpress({}),
  "express-rate-limit with standard headers": inExpress({ legacyHeaders: false, standardHeaders: "draft-8" }),
  "express-rate-limit with no headers": inExpress({ legacyHeaders: false }),
  "koa-ratelimit": inKoa({}),
})) {
  describe(`a shadow and ${name}`, () => {
    for (const [where, place] of Object.entries({
      mounted: (link, limiter) => appOf([to(link), limiter]),
      "inside out": (link, limiter) => loggedApp().use(link, from(appOf([limiter]))),
    })) {
      it(`uses none of the allowance of a limiter that both routes have, ${where}`, async () => {
        const limiter = makeLimiter();
        expect(await fourVisits([from(limiter)], (link) => place(link, limiter))).to.eql({
          statuses: [200, 200, 200, 429],
          verdicts: Array(4).fill("rate limiter"),
        });
      });
    }

    it("is compared behind a limiter that is before the link", async () => {
      const { visit, verdicts } = await shadowing(
        loggedApp().get("/", () => ({})),
        (link) => appOf([makeLimiter(), to(link)]),
      );
      for (let at = 0; at < 3; at++) await visit("/");
      expect(verdicts()).to.eql(["same", "same", "same"]);
    });

    it("stops once it has met a limiter that only the new route has", async () => {
      const { verdicts } = await fourVisits([from(makeLimiter())], (link) => appOf([to(link)]));
      expect(verdicts.slice(1)).to.eql(Array(3).fill("rate limiter"));
    });
  });
}
