import { expect } from "chai";
import mount from "koa-mount";
import { App, HttpError } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { expresses, koas, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { eventually } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

/** Each has these links under /v1, and then old code that answers with the state. */
const hosts = [
  ...expresses.map(([name, express]) => [
    name,
    (...links) =>
      quietExpress(express)
        .use("/v1", ...links.map(toExpress))
        .use((_req, res) => res.json({ ...res.locals })),
  ]),
  ...koas.map(([name, Koa]) => [
    name,
    (...links) =>
      links
        .reduce((koa, link) => koa.use(mount("/v1", toKoa(link))), quietKoa(Koa))
        .use((ctx) => {
          ctx.body = ctx.state;
        }),
  ]),
];

const countsOf = (move) => move.report().map(({ route, ratpack, legacy }) => [route, ratpack, legacy]);

for (const [name, hostOf] of hosts) {
  describe(`a request that no route is for, in ${name}`, () => {
    for (const [kind, makeLink] of Object.entries({
      "an app": (app) => app,
      "a migration": (app) => migration(app, { stages: { "*": "live" } }).link,
    })) {
      it(`meets the guard of a prefix in ${kind}, however it is spelt`, async () => {
        const guard = new App().use("/keys", () => new HttpError(401));
        const port = await listen(hostOf(makeLink(new App().use("/admin", guard))));
        const statuses = {
          "/admin/keys": 401,
          "/ADMIN/keys/1": 401,
          "/%61dmin/keys": 400,
          "/x/../admin/keys": 400,
          "/admin/other": 200,
          "/other": 200,
        };
        for (const [path, status] of Object.entries(statuses))
          expect((await send(port, `GET /v1${path}`)).status, path).to.equal(status);
      });

      it(`gets the initial state of ${kind}`, async () => {
        const port = await listen(hostOf(makeLink(new App({ initial: () => ({ theme: "dark" }) }))));
        expect((await send(port, "GET /v1/other")).text).to.equal('{"theme":"dark"}');
      });
    }

    it("is counted once, though it meets the link twice", async () => {
      const move = migration(
        new App().get("/moved", () => "new"),
        { stages: { "*": "live" } },
      );
      await send(await listen(hostOf(move.link, move.link)), "GET /v1/other");
      await eventually(() => move.report().length === 2);
      expect(countsOf(move)).to.deep.equal([
        ["GET /moved", 0, 0],
        ["GET (no route)", 0, 1],
      ]);
    });
  });

  describe(`a route with a share, in ${name}`, () => {
    it("asks for each request's key once, and counts the side that answered", async () => {
      const users = [..."abcdefgh"];
      const asked = [];
      const key = ({ req }) => {
        asked.push(req.query.get("user"));
        return asked.at(-1);
      };
      const app = new App().get("/moved", () => "new");
      const move = migration(app, { stages: { "GET /moved": 0.5 }, key });
      const port = await listen(hostOf(move.link, move.link));
      let byNew = 0;
      for (const user of users) if ((await send(port, `GET /v1/moved?user=${user}`)).text === "new") byNew++;
      await eventually(() => move.report()[0].ratpack + move.report()[0].legacy === users.length);
      expect(asked).to.deep.equal(users);
      expect(byNew).to.be.within(1, users.length - 1);
      expect(countsOf(move)).to.deep.equal([["GET /moved", byNew, users.length - byNew]]);
    });
  });
}
