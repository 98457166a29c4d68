import { expect } from "chai";
import { around, halt, json } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { expresses, quietExpress } from "../../../support/frameworks.mjs";
import { loggedApp, through } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { listen, send } from "../../../support/wire.mjs";

const TYPE = "application/json; charset=utf-8";
const CASES = [
  [null, "null"],
  [undefined, ""],
  [0, "0"],
  [Number.NaN, "null"],
  [false, "false"],
  ["", '""'],
  ["<é>", '"<é>"'],
  [{ a: [1], secret: 2 }, '{"a":[1],"secret":2}'],
  [new Date(0), '"1970-01-01T00:00:00.000Z"'],
  [Buffer.from("a"), '{"type":"Buffer","data":[97]}'],
  [new Uint8Array([1]), '{"0":1}'],
  [new Map([[1, 2]]), "{}"],
  [Object.assign(new Error("hidden"), { code: 7 }), '{"code":7}'],
];
const app = (options = {}) => loggedApp(options).get("/:at", ({ params }) => json(CASES[params.at][0]));
const seen = ({ status, headers, text }) => [status, headers["content-type"], text];

everywhere("json()", (place) => {
  it("sends any value", async () => {
    const { call } = await place(app());
    for (const [at, [, text]] of CASES.entries()) expect(seen(await call(`GET /${at}`))).to.eql([200, TYPE, text]);
  });

  it("takes the options of reply, and can be halted or held", async () => {
    const type = "application/vnd.api+json; charset=utf-8";
    const held = around(async (_ctx, next) => void (await next()));
    const link = () => halt(json("made", { status: 201, headers: { "content-type": type } }));
    const { call } = await place(loggedApp().get("/", held, link));
    expect(seen(await call("GET /"))).to.eql([201, type, '"made"']);
  });
});

describe("json()", () => {
  for (const [name, express] of expresses) {
    it(`answers as res.json does, with the JSON settings of ${name}`, async () => {
      const host = () =>
        quietExpress(express)
          .set("json spaces", 2)
          .set("json escape", true)
          .set("json replacer", (key, value) => (key === "secret" ? undefined : value));
      const old = await listen(host().get("/:at", (req, res) => res.json(CASES[req.params.at][0])));
      const moved = await listen(host().use(toExpress(app())));
      for (const at of CASES.keys()) {
        const [expected, actual] = [await send(old, `GET /${at}`), await send(moved, `GET /${at}`)];
        expect(seen(actual)).to.eql(seen(expected));
        if (expected.text) expect(actual.headers.etag).to.equal(expected.headers.etag);
      }
    });
  }

  it("can be wrapped by the next link", () =>
    through(
      () => json(null),
      ({ res }) => ({ data: res.body }),
    ).expect(200, { data: null }));

  it("fails for a promise, and for what JSON cannot hold", async () => {
    for (const value of [Promise.resolve(1), 1n]) await through(() => json(value)).expect(500);
  });
});
