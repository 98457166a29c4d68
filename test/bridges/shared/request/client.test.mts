import { expect } from "chai";
import { App } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { expresses, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { listen, send } from "../../../support/wire.mjs";
import { everywhere } from "../placements.mjs";

const headers = {
  "x-forwarded-for": "198.51.100.1, 203.0.113.9",
  "x-forwarded-proto": "https",
  "x-forwarded-host": "shop.test",
};
const [DIRECT, FORWARDED] = ["127.0.0.1 http app.test", "203.0.113.9 https shop.test"];

describe("one client", () => {
  for (const [ruler, expected, place] of [
    ["trustProxy", FORWARDED, (links) => new App({ trustProxy: 1 }).use(...links)],
    ["the lack of trustProxy", DIRECT, (links) => new App().use(...links)],
    ...expresses.map(([name, express]) => [
      name,
      FORWARDED,
      (links) =>
        quietExpress(express)
          .set("trust proxy", 1)
          .use(toExpress(new App().use(...links))),
    ]),
    [
      "a Koa host",
      FORWARDED,
      (links) => quietKoa(undefined, { proxy: true, maxIpsCount: 1 }).use(toKoa(new App().use(...links))),
    ],
    [
      "a host that trusts no one",
      DIRECT,
      (links) => quietKoa().use(toKoa(new App({ trustProxy: true }).use(...links))),
    ],
  ]) {
    it(`${ruler} decides for every side, whatever their own apps say`, async () => {
      const seen = [];
      const note = ({ ip, protocol, hostname }, next) => seen.push(`${ip} ${protocol} ${hostname}`) && next();
      const links = [undefined, true, false].flatMap((proxy) => [
        fromExpress((req, _res, next) => note(req, next), {
          app: proxy === undefined ? proxy : quietExpress().set("trust proxy", proxy),
        }),
        fromKoa(note, { app: proxy === undefined ? proxy : quietKoa(undefined, { proxy }) }),
      ]);
      const { text } = await send(await listen(place([...links, ({ req }) => `${req.ip} ${req.protocol}`])), "GET /", {
        headers,
      });
      expect(seen).to.eql(Array(6).fill(expected));
      expect(expected.startsWith(`${text} `)).to.equal(true);
    });
  }
});

describe("middleware that corrects a header", () => {
  const correct = (req) => Object.assign(req.headers, { "x-forwarded-proto": "https", host: "shop.test" });
  const correctors = {
    Express: fromExpress((req, _res, next) => correct(req) && next()),
    Koa: fromKoa((ctx, next) => correct(ctx.req) && next()),
    Connect: fromConnect((req, _res, next) => correct(req) && next()),
  };
  for (const [name, corrector] of Object.entries(correctors)) {
    everywhere(`is heeded by every side when it is ${name} code, even if they have looked before`, async (place) => {
      const seen = [];
      const note = ({ protocol, secure, hostname }) => void seen.push(`${protocol} ${secure} ${hostname}`);
      const look = [
        fromExpress((req, _res, next) => next(note(req))),
        fromExpress((req, _res, next) => next(note(req)), { app: quietExpress() }),
        fromKoa((ctx, next) => next(note(ctx))),
        ({ req }) => note({ protocol: req.protocol, secure: req.protocol === "https", hostname: req.header("host") }),
      ];
      const { call } = await place((app) => app.use(...look).use(corrector, ...look), { trustProxy: true });
      for (const headers of [{}, { "x-forwarded-proto": "http" }]) {
        await call("GET /", { headers });
        expect(seen.splice(0)).to.eql([
          ...Array(4).fill("http false app.test"),
          ...Array(4).fill("https true shop.test"),
        ]);
      }
    });
  }
});
