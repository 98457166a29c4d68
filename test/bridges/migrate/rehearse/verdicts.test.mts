import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { relative } from "node:path";
import { expect } from "chai";
import { fixture, type Rehearsed, rehearse, run, writeHar } from "./command.mjs";

const doubts = fixture("doubts.mts");
const file = relative(process.cwd(), doubts);
const lineOf = (text) =>
  1 +
  readFileSync(doubts, "utf8")
    .split("\n")
    .findIndex((line) => line.includes(text));

describe("the verdicts of a rehearsal", function () {
  this.timeout(120_000);

  const env = { NODE_OPTIONS: "--import tsx" };
  let visits = 0;
  const partner = createServer((_req, res) => res.end(String(++visits)));
  let result: Rehearsed;
  before(async () => {
    await once(partner.listen(0, "127.0.0.1"), "listening");
    env.PARTNER_PORT = partner.address().port;
    const plain = [
      "new-branch",
      "old-branch",
      "for-errors",
      "departs",
      "review",
      "unsteady",
      "gone",
      "skips",
      "guarded",
      "race",
      "partner",
    ];
    const har = writeHar(
      ...plain.map((name) => `GET /${name}`),
      ["GET /departs", { status: 403 }],
      ["GET /refused", { status: 404 }],
      "GET /locked",
      "GET /doors/open",
      "GET /doors/locked",
      "POST /upload",
      ["POST /upload", { headers: { "content-length": "2048" } }],
      "POST /write",
      "GET /silent",
      "GET /silent?early",
      "PUT /shared",
      "PATCH /shared",
      ["PATCH /shared", { headers: { "x-rare": "1" }, status: 202 }],
    );
    result = await rehearse([doubts, har], env);
  });
  after(() => partner.close());

  const causes = {
    partial: {
      "some of its new code never ran": ["GET /new-branch", "own code never ran"],
      "some of its old code never ran": ["GET /old-branch", "own code never ran"],
      "a request left its recorded course": [
        "GET /departs",
        "got 403 in the recording, and 200 from the old route now",
      ],
      "middleware before the migration now refuses one of its requests": ["GET /doors/:name", "and 401"],
      "a request has lost its body": ["POST /upload", "without all of its body"],
      "the review has something missing": ["GET /review", "lacks requireMember"],
    },
    unproved: {
      "it has no request": ["GET /unasked", "has no request for it"],
      "its requests were all refused": ["GET /refused", "only requests that it refused"],
      "its requests are refused now": ["GET /gone", "got 200 in the recording, and 404"],
      "middleware before the migration refuses its requests now": ["GET /locked", "got 200 in the recording, and 401"],
      "it leaves its requests to the old route": ["GET /skips", "gave no answer"],
      "only an earlier link gives answers": ["GET /silent", "gave no answer"],
      "its handler never ran": ["GET /guarded", "An earlier link answered"],
      "it differed only once": ["GET /race", "Look for a race"],
      "the old route does not agree with itself": ["GET /unsteady", "does not agree with itself"],
      "it needs another host": ["GET /partner", "kept from partner.invalid"],
    },
  };
  for (const [verdict, cases] of Object.entries(causes)) {
    for (const [cause, [route, reason]] of Object.entries(cases)) {
      it(`is ${verdict} if ${cause}`, () => {
        const row = result.routes[route];
        expect(row.verdict, JSON.stringify(row)).to.equal(verdict);
        expect(row.reason).to.include(reason);
      });
    }
  }

  it("names unreached lines through a source map", () => {
    expect(result.routes["GET /new-branch"].unreached).to.eql([{ file, line: lineOf("Unreached on the new side") }]);
    expect(result.routes["GET /old-branch"].unreached).to.eql([{ file, line: lineOf("Unreached on the old side") }]);
  });

  it("is same though a catch clause and the arms of operators never ran", () => {
    expect(result.routes["GET /for-errors"]).to.deep.include({ verdict: "same", unreached: [] });
  });

  it("does not count a line as run because it ran for another route", () => {
    expect(result.verdicts["PATCH /shared"]).to.equal("same");
    expect(result.routes["PUT /shared"].unreached).to.deep.include({ file, line: lineOf("Only the PATCH") });
  });

  it("finds the requests of one --route behind an earlier route that skips them", async () => {
    const { verdicts } = await rehearse([doubts, writeHar("GET /numbers/all"), "--route", "GET /numbers/all"], env);
    expect(verdicts).to.eql({ "GET /numbers/all": "same" });
  });

  it("takes a refused upload that record saved in part for all that the server saw", async () => {
    const har = writeHar("POST /limited", [
      "POST /limited",
      { headers: { "content-length": "2048", "x-large": "1" }, status: 413 },
    ]);
    const verdictOf = async () =>
      (await rehearse([doubts, har, "--route", "POST /limited"], env)).verdicts["POST /limited"];
    expect(await verdictOf()).to.equal("partial");
    writeFileSync(har, JSON.stringify({ log: { ...JSON.parse(readFileSync(har, "utf8")).log, _ratpackFormat: 1 } }));
    expect(await verdictOf()).to.equal("same");
  });

  it("says once that the old side does not agree with itself", () => {
    expect(result.stderr.match(/The old side does not agree with itself/g)).to.have.length(1);
  });

  it("is partial for a write with no store or state, and exits with 1", async () => {
    const args = [doubts, writeHar("POST /write"), "--route", "POST /write"];
    const { code, routes } = await rehearse(args, { ...env, WITHOUT_STORES: "1" });
    expect([code, routes["POST /write"].verdict, result.verdicts["POST /write"]]).to.eql([1, "partial", "same"]);
    expect(routes["POST /write"].reason).to.include("Give stores or state");
  });

  it("exits with 0 for partial under --allow-partial, and prints the lines", async () => {
    const args = ["rehearse", doubts, writeHar("GET /new-branch"), "--allow-partial"];
    const { code, stdout } = await run([...args, "--route", "GET /new-branch"], env);
    expect(code).to.equal(0);
    expect(stdout)
      .to.match(/^partial +GET \/new-branch/)
      .and.include(`${file}:${lineOf("Unreached on the new side")}\n`);
    expect((await run(args, env)).code, "with unproved routes").to.equal(1);
  });

  it("lets the app connect to another host only with --allow-host", async () => {
    expect(visits).to.equal(0);
    const args = [doubts, writeHar("GET /partner"), "--route", "GET /partner", "--allow-host", "partner.invalid"];
    expect((await rehearse(args, env)).verdicts).to.eql({ "GET /partner": "same" });
    expect(visits).to.be.above(1);
  });
});
