import { join } from "node:path";
import { expect } from "chai";
import { folderOf } from "../../../support/kit.mjs";
import { expectTwins, fixture, placesOf, type Rehearsed, rehearse, run, scratch, triesOf } from "./command.mjs";

const club = fixture("club.mjs");

describe("a rehearsal from snapshots, of a custom store and a session store", function () {
  this.timeout(120_000);

  const har = join(folderOf({}), "club.har");
  let result: Rehearsed;
  before(async () => {
    const { code, stderr } = await run(["record", har, "--", process.execPath, fixture("club-visit.mjs")]);
    expect(code, stderr).to.equal(0);
    result = await rehearse([club, har]);
  });

  const found = {
    "a lost guard": ["GET /guard", /^without credentials/],
    "a key in the query that is never checked": ["GET /key", /^with wrong credentials/],
    "a lost CSRF check": ["POST /csrf", /^without its CSRF token/],
    "a lost guard behind a CSRF check": ["POST /anonymous", /^as the caller of GET \/form/],
    "a lost check of the owner": ["DELETE /owner/:id", /^as the caller of/],
    "a lost check of the role": ["GET /role", /^as the caller of/],
    "a public route that forgets who is signed in": ["GET /greeting", /^as the caller of/],
    "a password that is never checked": ["POST /login", /^with password /],
    "a field that is no longer required": ["POST /missing", /^with name missing/],
    "a field that may now be blank": ["POST /blank", /^with name blank/],
    "a nested field that may now be a number": ["POST /type", /^with tag\.name of another type/],
    "a lost check of the query": ["GET /query", /^with page negative/],
    "mass assignment": ["PATCH /assignment", /^with role added/],
    "a lost 404": ["GET /unknown/:id", /^with an unknown id/],
    "a lost check of an id's form": ["GET /malformed/:id", /^with a malformed id/],
    "a lost conflict": ["POST /twice", /^sent twice/],
    "a stub that is not awaited": ["POST /await", /^while "stub mail" fails/],
    'a missing await on something with "sess" in its name': ["POST /grade", /^while "stub assessment" fails/],
  };
  for (const [mistake, [route, attempt]] of Object.entries(found)) {
    it(`finds ${mistake} by a try, and passes the faithful route`, () => {
      const tries = triesOf(expectTwins(result, route));
      expect(tries).to.not.include("as recorded");
      expect(
        tries.filter((as) => attempt.test(as)),
        String(tries),
      ).to.not.eql([]);
    });
  }

  it("compares the calls of a stub", () => {
    expect(expectTwins(result, "POST /mail").differences[0].mismatches).to.eql([
      { at: "stub.mail[0].to", legacy: "ann@example.com", ratpack: "bob@example.com" },
    ]);
  });

  it("finds a write that was dropped", () => {
    expect(placesOf(expectTwins(result, "POST /write"))[0]).to.match(/^state\.tags\.added/);
  });

  it("finds a wrong value in the session", () => {
    expect(placesOf(expectTwins(result, "POST /session"))).to.include("session.theme");
  });

  it("says what a verdict rests on", () => {
    const row = result.routes["DELETE /right/owner/:id"];
    expect(row).to.include({ requests: 1, rowsWritten: 1 });
    expect(row.otherCallers).to.be.at.least(3);
    expect(row.tries).to.be.at.least(row.otherCallers + 5);
    expect(result.code).to.equal(1);
  });

  it("makes nothing fail with --skip faults", async () => {
    const { code, routes } = await rehearse([club, har, "--route", "POST /wrong/await", "--skip", "faults"]);
    expect(code).to.equal(0);
    expect(routes["POST /wrong/await"].tries).to.equal(result.routes["POST /wrong/await"].tries - 1);
  });

  it("tries other callers signed in, though a sign-in keeps the session's id", async () => {
    const [kept, env] = [scratch("club.har"), { KEEPS_SESSION_ID: "1" }];
    await run(["record", kept, "--", process.execPath, fixture("club-visit.mjs")], env);
    expectTwins(
      await rehearse([club, kept, "--route", "GET /right/role", "--route", "GET /wrong/role"], env),
      "GET /role",
    );
  });

  it("tries other callers with a valid CSRF token, though a sign-in renews that", async () => {
    const [renewed, env] = [scratch("club.har"), { RENEWS_TOKEN: "1" }];
    await run(["record", renewed, "--", process.execPath, fixture("club-visit.mjs")], env);
    expectTwins(await rehearse([club, renewed], env), "POST /pin");
  });

  it("finds sessions in memory that are not given in stores", async () => {
    const routes = ["--route", "GET /right/role", "--route", "GET /wrong/role"];
    expectTwins(await rehearse([club, har, ...routes], { WITHOUT_SESSION_STORE: "1" }), "GET /role");
  });
});
