import { expect } from "chai";
import { match } from "path-to-regexp";
import { App, HttpError } from "ratpack-ts";
import { TestApp } from "ratpack-ts/testing";
import { seeded } from "../../support/kit.mjs";

describe("the index of paths", () => {
  it("hides no pattern that matches, however its optional parts are nested", async () => {
    const { pick, some, below } = seeded(7);
    const parts = (depth) =>
      some(1, 2, () => (depth < 3 && below(2) ? `{${parts(depth + 1)}}` : pick(["/a", ".b", "c"]))).join("");
    /** One of the paths that a pattern stands for. */
    const pathFor = (pattern) => {
      const next = pattern.replace(/\{([^{}]*)\}/, (_group, inner) => pick([inner, ""]));
      return next === pattern ? next : pathFor(next);
    };
    for (let round = 0; round < 150; round++) {
      const pattern = `/x${parts(0)}`;
      const path = pathFor(pattern);
      const routed = new TestApp(new App().get(pattern, () => null));
      const guarded = new TestApp(new App().use(pattern, () => new HttpError(401)));
      expect(match(pattern)(path), pattern).to.not.equal(false);
      expect([(await routed.get(path)).status, (await guarded.get(path)).status], `${pattern} ${path}`).to.eql([
        204, 401,
      ]);
    }
  });
});
