import { expect } from "chai";
import { fixture, placesOf, readEntries, rehearse, run, scratch, writeHar } from "./command.mjs";

const FORMAT_1 = fixture("format-1.har");
const ALL_SAME = { "POST /notes": "same", "PUT /photo": "same" };

async function recordDesk(FRAMEWORK) {
  const file = scratch("talk.har");
  const { code, stderr } = await run(["record", file, "--", process.execPath, fixture("desk-visit.cjs")], {
    FRAMEWORK,
  });
  expect(code, stderr).to.equal(0);
  return file;
}

describe("rehearse, on a team's own service", function () {
  this.timeout(120_000);

  // Never record this file again: it stands for the recordings that users have kept.
  it("reads a recording of format 1 whole, for Express 5 in ESM", async () => {
    expect(readEntries(FORMAT_1)).to.have.length(4);
    const { code, routes, verdicts } = await rehearse([fixture("desk-set-up.mjs"), FORMAT_1]);
    expect(verdicts, JSON.stringify(routes)).to.eql(ALL_SAME);
    expect(code).to.equal(0);

    const { readHar } = await import("../../../../dist/bridges/migrate/rehearse/har.js");
    const [, , note, photo] = readHar(FORMAT_1).map(({ request }) => request);
    expect(new URLSearchParams(String(note.body)).get("text")).to.equal("Tea & café");
    expect(note.headers.cookie).to.match(/^connect\.sid=s%3A/);
    expect(photo.body.toString("hex")).to.equal("89504e4700fffe80");
  });

  it("finds a lost CSRF check, for Express 4 in CommonJS", async () => {
    const env = { FRAMEWORK: "express4", MISTAKE: "csrf" };
    const { code, routes } = await rehearse([fixture("desk-set-up.cjs"), FORMAT_1, "--route", "POST /notes"], env);
    const [{ as, mismatches }] = routes["POST /notes"].differences;
    expect([code, as]).to.eql([1, "without its CSRF token"]);
    expect(mismatches).to.deep.include({ at: "status", legacy: 403, ratpack: 303 });
  });

  it("proves Koa 3 in TypeScript, through tsx", async () => {
    const env = { FRAMEWORK: "koa", NODE_OPTIONS: "--import tsx" };
    const { routes, verdicts } = await rehearse([fixture("desk-set-up.ts"), await recordDesk("koa")], env);
    expect(verdicts, JSON.stringify(routes)).to.eql(ALL_SAME);
  });

  it("finds a wrong session, for Koa 2", async () => {
    const args = [fixture("desk-set-up.cjs"), await recordDesk("koa2"), "--route", "POST /notes"];
    const { routes } = await rehearse(args, { FRAMEWORK: "koa2", MISTAKE: "session" });
    expect(placesOf(routes["POST /notes"])).to.include("session.wrote");
  });

  describe("with two whole services", () => {
    const order = ["POST /orders", { status: 201, json: { item: "tea" } }];

    it("proves them alike, over several recordings", async () => {
      const { code, verdicts } = await rehearse([fixture("whole.mjs"), writeHar("GET /health"), writeHar(order)]);
      expect([code, verdicts]).to.eql([0, { "GET /health": "same", "POST /orders": "same" }]);
    });

    it("proves them alike from snapshots", async () => {
      const { code, routes, verdicts } = await rehearse([fixture("whole.mjs"), writeHar("GET /health", order)], {
        STORES: "1",
      });
      expect([code, verdicts]).to.eql([0, { "GET /health": "same", "POST /orders": "same" }]);
      expect(routes["POST /orders"].tries).to.be.above(3);
    });

    it("blames a wrong row on the route that wrote it, and not on one that reads it, from snapshots", async () => {
      const har = writeHar(order, "GET /health", "GET /forgotten");
      const { routes, verdicts } = await rehearse([fixture("whole.mjs"), har], { STORES: "1", MISTAKE: "field" });
      expect(verdicts).to.eql({ "GET /health": "same", "POST /orders": "differs", "(other)": "differs" });
      expect(placesOf(routes["POST /orders"])).to.include("state.orders.added[0].item");
    });

    it("finds a wrong row, and a route that was forgotten", async () => {
      const har = writeHar("GET /health", "GET /forgotten", order);
      const { routes, verdicts } = await rehearse([fixture("whole.mjs"), har], { MISTAKE: "field" });
      expect(verdicts).to.eql({ "GET /health": "same", "POST /orders": "differs", "(other)": "differs" });
      expect(routes["POST /orders"].differences[0].mismatches[0]).to.include({ legacy: "tea", ratpack: "TEA" });
    });
  });
});
