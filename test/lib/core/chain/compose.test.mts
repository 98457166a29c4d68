import { expect } from "chai";
import { around, compose, HttpError, halt, pass, recover, reply } from "ratpack-ts";
import { TestApp } from "ratpack-ts/testing";
import { loggedApp, seeded } from "../../../support/kit.mjs";

describe("compose", () => {
  it("changes nothing, however 300 random chains are nested", async () => {
    const { below, pick, some } = seeded(20_261);
    const trail = [];
    const noted =
      (at, run) =>
      (...args) =>
        trail.push(at) && run(...args);
    const effects = [
      () => {},
      () => pass({ n: 1 }),
      async () => pass({ n: 2 }),
      ({ state }) => `n=${state.n}`,
      async ({ res }) => [res?.body],
      () => reply("no", { status: 403 }),
      () => halt("halted"),
      () => new HttpError(409, "conflict"),
      () => false,
    ];
    const enclosers = [
      (_ctx, next) => next(),
      async (_ctx, next) => `(${JSON.stringify((await next()).body)})`,
      (_ctx, next) => next().catch(() => "caught"),
      async (_ctx, next) => (await next()) && new HttpError(410),
    ];
    const makers = [
      (at) => noted(at, pick(effects)),
      (at) => noted(at, pick(effects.slice(0, 5))),
      (at) => around(noted(at, pick(enclosers))),
      (at) => recover(noted(at, pick([() => {}, () => "recovered"]))),
    ];
    const nest = (links) => {
      const cut = below(links.length + 1);
      return links.length < 2 && below(2)
        ? links
        : [compose(...links.slice(0, cut)), ...(below(2) ? [compose(...nest(links.slice(cut)))] : links.slice(cut))];
    };
    const run = async (links) => {
      const response = await new TestApp(loggedApp().get("/", ...links)).get("/");
      return [response.status, await response.text(), trail.splice(0)];
    };

    const statuses = new Set();
    for (let round = 0; round < 300; round++) {
      const links = some(1, 8, (at) => pick(makers)(at));
      const flat = await run(links);
      statuses.add(flat[0]);
      expect(await run(nest(links)), `round ${round}`).to.eql(flat);
    }
    expect([...statuses]).to.have.members([200, 403, 404, 409, 410, 500]);
  });
});
