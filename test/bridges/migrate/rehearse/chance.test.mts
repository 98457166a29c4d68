import { expect } from "chai";
import { expectTwins, fixture, forTwins, placesOf, type Rehearsed, rehearse, triesOf, writeHar } from "./command.mjs";

describe("a rehearsal from snapshots, of what changes from run to run", function () {
  this.timeout(120_000);

  let result: Rehearsed;
  before(async () => {
    const time = "2019-05-01T12:00:00.000Z";
    const requests = forTwins(
      ["GET /clock", { time }],
      ["POST /dice", { status: 201 }],
      ["POST /hash", { status: 201, json: { name: "ann", phrase: "open sesame" } }],
      ["POST /redraw", { status: 201 }],
      ["GET /limited", { headers: { authorization: "Bearer 0123456789abcdef" } }],
      "GET /shuffled",
      "GET /sorted",
      "GET /ignored",
    );
    result = await rehearse([fixture("lottery.mjs"), writeHar(...requests)]);
  });

  it("runs each request at its recorded time", () => {
    expect(expectTwins(result, "GET /clock").differences[0].mismatches).to.eql([
      { at: "$.expires", legacy: "2019-05-02T12:00:00.000Z", ratpack: "2019-05-02T12:01:00.000Z" },
    ]);
  });

  it("gives both sides the same random numbers, and so compares them exactly", () => {
    const [{ legacy, ratpack }] = expectTwins(result, "POST /dice").differences[0].mismatches;
    expect(ratpack - legacy).to.equal(1);
    expect(result.routes["POST /right/dice"].notCompared).to.eql([]);
  });

  it("finds a salted hash of the wrong value", () => {
    expect(placesOf(expectTwins(result, "POST /hash"))[0]).to.equal("state.rows.added[0].digest");
  });

  it("passes a rewrite that draws other numbers, unless it stores one and answers with another", () => {
    expectTwins(result, "POST /redraw");
    expect(result.routes["POST /right/redraw"].notCompared).to.include("$.code");
  });

  it("finds a lost guard behind a rate limiter, which raises no alarm", () => {
    expect(triesOf(expectTwins(result, "GET /limited"))).to.include("without credentials");
  });

  it("compares a list without its order if the old route has none, and still finds a lost item", () => {
    expectTwins(result, "GET /shuffled");
  });

  it("compares the order if the old route keeps to one", () => {
    expectTwins(result, "GET /sorted");
  });

  it("compares a list of ignore.order without its order, and still finds a wrong item", () => {
    expectTwins(result, "GET /ignored");
  });
});
