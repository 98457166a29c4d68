import { expect } from "chai";
import { match } from "path-to-regexp";
import { App, HttpError } from "ratpack-ts";
import { TestApp } from "ratpack-ts/testing";
import { seeded } from "../../../support/kit.mjs";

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

  it("finds just the routes that match, among many that share their first segments", async () => {
    const { pick, some } = seeded(11);
    const segments = ["/a", "/b", "/:p", "/a-:q", "/", "{/a}", "/*rest"];
    for (let round = 0; round < 60; round++) {
      const strict = pick([true, false]);
      const patterns = some(4, 8, () => `/a${some(0, 2, () => pick(segments)).join("")}`);
      const app = new App({ strict, initial: () => ({ met: [] }) });
      for (const pattern of patterns) app.get(pattern, ({ state }) => void state.met.push(pattern));
      const client = new TestApp(app.use(({ state }) => state.met));
      for (let n = 0; n < 8; n++) {
        const path = `/a${some(0, 3, () => pick(["/a", "/B", "/a-1", "/"])).join("")}`;
        const matches = (one) => match(strict ? one : one.replace(/\/+$/, ""), { trailing: !strict })(path);
        const answer = await client.get(path);
        // A wildcard route refuses what differs from one of its paths only by a doubled slash.
        const mayRefuse = patterns.some((one) => one.includes("*") && `${one} ${path}`.includes("//"));
        if (mayRefuse && answer.status === 400) continue;
        expect(await answer.json(), `${patterns} ${path}`).to.eql(patterns.filter(matches));
      }
    }
  });
});
