import { expect } from "chai";
import { expectTwins, fixture, forTwins, type Rehearsed, rehearse, triesOf, writeHar } from "./command.mjs";

const LOST = {
  "its whole condition": ["PUT /users/:id", "PUT /users/1"],
  "the slug, and kept the owner": ["PUT /notes/:slug", "PUT /notes/tea"],
  "the owner, and kept the type": ["POST /owner"],
  "the type, and kept the owner": ["POST /type"],
  "a flag": ["POST /flag"],
  "the id, in a custom store": ["PUT /drafts/:id", "PUT /drafts/7"],
};

describe("a rehearsal of tables that have one row", function () {
  this.timeout(120_000);

  let result: Rehearsed;
  before(async () => {
    const requests = Object.values(LOST).map((names) => names.at(-1));
    const har = writeHar(...forTwins(...requests, "PUT /diary/1", ["POST /blank", { json: { title: "Tea" } }]));
    result = await rehearse([fixture("sparse.mjs"), har]);
  });

  for (const [lost, [route]] of Object.entries(LOST)) {
    it(`finds a write that has lost ${lost}`, () => {
      expect(new Set(triesOf(expectTwins(result, route)))).to.eql(new Set(["beside a similar row"]));
    });
  }

  it("leaves out a made-up row that the database refuses", () => {
    expect(result.verdicts["PUT /right/diary/:id"]).to.equal("same");
  });

  it("makes a write fail that only a try reaches", () => {
    expect(triesOf(expectTwins(result, "POST /blank"))).to.eql(['with title blank, while "delete tasks" fails']);
  });
});
