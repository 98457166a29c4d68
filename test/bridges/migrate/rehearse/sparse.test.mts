import { expect } from "chai";
import { expectTwins, fixture, forTwins, type Rehearsed, rehearse, triesOf, writeHar } from "./command.mjs";

const LOST = {
  "its whole condition": ["PUT /users/:id", "PUT /users/1"],
  "the slug, and kept the owner": ["PUT /notes/:slug", "PUT /notes/tea"],
  "the owner, and kept the type": ["POST /owner"],
  "the type, and kept the owner": ["POST /type"],
  "one of two columns of a key": ["POST /like"],
  "a flag": ["POST /flag"],
  "the id, in a custom store": ["PUT /drafts/:id", "PUT /drafts/7"],
};

describe("a rehearsal of tables that have one row", function () {
  this.timeout(120_000);

  let result: Rehearsed;
  before(async () => {
    const requests = Object.values(LOST).map((names) => names.at(-1));
    const har = writeHar(
      ...forTwins(...requests, "PUT /diary/1", "POST /default", ["POST /blank", { json: { title: "Tea" } }]),
    );
    result = await rehearse([fixture("sparse.mjs"), har]);
  });

  for (const [lost, [route]] of Object.entries(LOST)) {
    it(`doubts a write that has lost ${lost}`, () => {
      const [right, wrong] = ["right", "wrong"].map((twin) => result.routes[route.replace(" ", ` /${twin}`)]);
      expect([right.verdict, wrong.verdict]).to.eql(["same", "partial"]);
      expect(wrong.reason).to.match(/while \w+ has a made-up row: only the new route changed that row/);
    });
  }

  it("leaves out a made-up row that the database refuses", () => {
    expect(result.verdicts["PUT /right/diary/:id"]).to.equal("same");
  });

  it("makes up no row where a real one is left alone, and so passes a rewrite that relies on a rule", () => {
    expect(result.verdicts["POST /wrong/default"]).to.equal("same");
  });

  it("makes a write fail that only a try reaches", () => {
    expect(triesOf(expectTwins(result, "POST /blank"))).to.eql(['with title blank, while "delete tasks" fails']);
  });
});
