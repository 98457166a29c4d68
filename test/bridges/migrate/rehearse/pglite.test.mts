import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import { expect } from "chai";
import { expectTwins, fixture, placesOf, type Rehearsed, rehearse, run, setUpIn, triesOf } from "./command.mjs";

// Never record this file again: it stands for the recordings that users have kept.
const FORMAT_2 = fixture("format-2.har");

describe("a recording of format 2, made on Postgres and played on PGlite", function () {
  this.timeout(180_000);

  const { folder, setUp } = setUpIn("bank-set-up.mjs");
  const DATA = join(folder, "data");
  let result: Rehearsed;
  before(async () => {
    result = await rehearse([setUp, FORMAT_2], { DATA });
  });

  it("plays with the suite's own rows, and tokens that have long run out", () => {
    const { log } = JSON.parse(readFileSync(FORMAT_2, "utf8"));
    expect(log).to.deep.include({ _ratpackFormat: 2, _ratpackStores: ["postgres"] });
    const faithful = Object.values(result.routes).filter(({ route }) => route.includes("/right/"));
    expect(
      faithful.map(({ verdict }) => verdict),
      result.stdout,
    ).to.eql(Array(5).fill("same"));
  });

  it("finds a lost check of the owner, with the token of another test", () => {
    expect(triesOf(expectTwins(result, "GET /accounts/:id"))[0]).to.match(/^as the caller of/);
  });

  it("finds a lost transaction", () => {
    const row = expectTwins(result, "POST /fees");
    expect(triesOf(row)).to.eql(['while "insert entries" fails']);
    expect(placesOf(row)[0]).to.match(/^state\.accounts\.changed/);
  });

  it("finds a write that is not awaited", () => {
    const row = expectTwins(result, "POST /visits");
    expect(triesOf(row)).to.eql(['while "insert entries" fails']);
    expect(row.differences[0].mismatches).to.eql([{ at: "status", legacy: 500, ratpack: 202 }]);
  });

  it("finds a wrong column, beside one that the database fills with the time", () => {
    expect(expectTwins(result, "POST /entries").differences[0].mismatches).to.eql([
      { at: "state.entries.added[0].memo", legacy: "Tea & café", ratpack: "memo" },
    ]);
  });

  it("passes a statement in other words, and finds one that deletes too much", () => {
    expect(placesOf(expectTwins(result, "DELETE /entries"))[0]).to.match(/^state\.entries\.removed/);
  });

  it("notes more queries than the old route made", () => {
    expect(result.routes["GET /right/accounts/:id"].notes).to.eql([
      "GET /right/accounts/1 took 2 queries, where the old route made 1.",
    ]);
  });

  it("leaves the rows and sequences on disk as it found them", async () => {
    expect(readdirSync(folder).sort()).to.eql(["data", "rehearsal.mjs"]);
    const db = await PGlite.create(DATA);
    const results = await db.exec(
      "select id, owner from accounts; select * from entries; select nextval('entries_id_seq')",
    );
    await db.close();
    expect(results.map(({ rows }) => rows)).to.eql([[{ id: 1, owner: "keeper" }], [], [{ nextval: 1 }]]);
  });

  it("is refused by a set-up that gives other stores", async () => {
    const { code, stderr } = await run(["rehearse", fixture("club.mjs"), FORMAT_2]);
    expect(code).to.equal(2);
    expect(stderr).to.include('"postgres", that setUp does not give');
  });
});
