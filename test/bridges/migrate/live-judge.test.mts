// A shadow must differ when the live answer does, with the old route gone, and not otherwise.
// SEED and TRIALS in the environment choose other trials, or more of them.
import { expect } from "chai";
import { seeded } from "../../support/kit.mjs";
import { HOSTS } from "./judge/hosts.mjs";
import { counts, generate, judge, shrink } from "./judge/trial.mjs";

const SEED = Number(process.env.SEED ?? 11);
const TRIALS = Number(process.env.TRIALS ?? 40);
const PLACEMENTS = Object.entries({ mounted: true, "inside out": false });

/** Cases that chance seldom makes: the framework, the old route, the moved one, the host's parts, and the method. */
const RARE = [
  ["Express", "miss", "miss", ["late header", "404 as json"]],
  ["Koa", "miss", "miss", ["late header"]],
  ["Koa", "miss", "miss", ["early header", "404 as an error"]],
  ["Koa", "miss", "miss", ["late error handler", "404 as an error"]],
  ["Koa", "text 404", "miss", ["early 404"]],
  ["Koa", "error", "error", ["early error handler", "late error handler"]],
  ["Koa", "json 403", "error 403", ["early error handler"]],
  ["Koa", "error 401 with a header", "error 401 with a header", ["early error handler"]],
  ["Koa", "error 403", "error 403", []],
  ["Koa", "error 403", "error 403", ["early cookie"]],
  ["Koa", "error 403", "text 403", ["early cookie"]],
  ["Koa", "text 404", "error 404", ["early error handler"]],
  ["Koa", "miss", "miss", ["late envelope", "404 as json"]],
  ["Express", "error 403", "error 403", ["late hook"]],
  ["Express", "text 403", "error 403", []],
  ["Express", "error 404", "error 404", [], "HEAD"],
  ["Express", "error 503", "error 503", [], "HEAD"],
  ["Koa", "miss", "miss", [], "HEAD"],
  ["Koa", "miss", "miss", ["404 as json"]],
  ["Express", "miss", "miss", ["late res.json", "404 as json"]],
  ["Express", "error 401", "error 401", ["late res.json", "recover"]],
];

describe("a shadow, judged by the live route", () => {
  Object.keys(HOSTS).forEach((host, at) => {
    for (const [placement, isMounted] of PLACEMENTS) {
      it(`is right about generated routes on ${host}, ${placement}`, async () => {
        const random = seeded(SEED * 1009 + at * 2 + Number(isMounted));
        for (let n = 0; n < TRIALS; n++) {
          const trial = generate(random, host, isMounted);
          const fault = await judge(trial);
          if (!fault) continue;
          const least = await shrink(trial, fault);
          expect.fail(JSON.stringify({ trial: least, fault: await judge(least) }, null, process.env.TRIALS ? 0 : 1));
        }
      }).timeout(20_000 + TRIALS * 200);
    }
  });

  it("skips few of them", () => {
    const all = Object.values(counts).reduce((sum, count) => sum + count);
    if (process.env.TRIALS) console.log(counts);
    expect(counts.compared).to.be.at.least(all * 0.85);
  });

  for (const [framework, old, moved, parts, method = "GET"] of RARE) {
    for (const [placement, isMounted] of PLACEMENTS) {
      it(`is right about ${method} "${old}" moved as "${moved}" on ${framework} with [${parts}], ${placement}`, async () => {
        for (const host of Object.keys(HOSTS).filter((name) => name.startsWith(framework))) {
          for (const isBridged of [false, true]) {
            const fault = await judge({ host, isMounted, method, old, moved, isBridged, parts });
            expect(fault?.kind, JSON.stringify({ host, isBridged, ...fault })).to.equal(undefined);
          }
        }
      });
    }
  }
});
