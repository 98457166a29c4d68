import { expect } from "chai";
import { App } from "ratpack-ts";
import { chanceOfBeingAlike, Rollbacks } from "../../../../dist/bridges/migrate/rollback.js";
import { Stages } from "../../../../dist/bridges/migrate/stages.js";
import { runtimeOf, toSteps } from "../../../../dist/lib/bridge.js";
import { seeded } from "../../../support/kit.mjs";

const ROUTE = "POST /orders";
const TRIALS = 200;
const runtime = runtimeOf(toSteps([new App().post("/orders", () => null)], "the simulation")[0]);

/** For each trial that trips within `length` requests, how many it took. `rateOf(side, at)` is the chance of a failure. */
function simulate(share, length, rateOf) {
  const { below } = seeded(20_240_229);
  const random = () => below(2_147_483_647) / 2_147_483_647;
  const trips = [];
  for (let trial = 0; trial < TRIALS; trial++) {
    let hasTripped = false;
    const rollbacks = new Rollbacks(new Stages(runtime, { [ROUTE]: share }), 10_000, () => {
      hasTripped = true;
    });
    let at = 0;
    for (; at < length && !hasTripped; at++) {
      const place = random();
      const side = place < share ? "ratpack" : "legacy";
      const health = random() < rateOf(side, at) ? "failed" : "well";
      rollbacks.enter(ROUTE, share, side, { place }).end(side, health);
    }
    if (hasTripped) trips.push(at);
  }
  return trips;
}

describe("the rule for a rollback, in 200 seeded trials", () => {
  for (const share of [0.01, 0.1, 0.5, 0.9]) {
    describe(`at a share of ${share}`, () => {
      it("trips at most once at 1% errors on both sides", () => {
        expect(simulate(share, 10_000, () => 0.01)).to.have.length.at.most(1);
      });

      it("trips at most once in an outage of both sides", () => {
        expect(simulate(share, 4000, (_side, at) => (at >= 2000 && at < 3000 ? 0.5 : 0.01))).to.have.length.at.most(1);
      });

      it("always trips at 1% against 5%", () => {
        expect(simulate(share, 200_000, (side) => (side === "ratpack" ? 0.05 : 0.01))).to.have.length(TRIALS);
      });
    });
  }
});

describe("the chance that two sides are alike", () => {
  function choose(all, some) {
    let ways = 1n;
    for (let at = 0; at < some; at++) ways = (ways * BigInt(all - at)) / BigInt(at + 1);
    return ways;
  }

  function exactChance(first, second) {
    const failed = first.failed + second.failed;
    let ways = 0n;
    for (let some = first.failed; some <= Math.min(failed, first.requests); some++) {
      ways += choose(first.requests, some) * choose(second.requests, failed - some);
    }
    return Number((ways * 10n ** 250n) / choose(first.requests + second.requests, failed)) / 1e250;
  }

  it("is within a thousandth of Fisher's exact value, from 1 request to a billion", () => {
    const sizes = [1, 2, 5, 13, 100, 10_000, 1e6, 1e9];
    const sides = sizes.flatMap((requests) =>
      [0, 1, 2, 5, 13, 20].filter((failed) => failed <= requests).map((failed) => ({ requests, failed })),
    );
    for (const first of sides) {
      for (const second of sides) {
        const isWorse = first.failed / first.requests > second.failed / second.requests;
        const exact = isWorse ? exactChance(first, second) : 1;
        expect(chanceOfBeingAlike(first, second) / exact, JSON.stringify([first, second])).to.be.closeTo(1, 0.001);
      }
    }
  });

  it("is 1 while a side has had no request", () => {
    expect(chanceOfBeingAlike({ requests: 50, failed: 50 }, { requests: 0, failed: 0 })).to.equal(1);
    expect(chanceOfBeingAlike({ requests: 0, failed: 0 }, { requests: 50, failed: 0 })).to.equal(1);
  });
});
