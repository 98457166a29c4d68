import { expect } from "chai";
import { expectTwins, fixture, forTwins, placesOf, type Rehearsed, rehearse, writeHar } from "./command.mjs";

const MISTAKES = {
  "a token that is signed with another key": ["POST /token", "$.pass"],
  "one stored random value that is sent in place of another": ["POST /invitation", "$.id"],
  "another spelling of random bytes, though they may be drawn in any order": ["POST /draws", "$.salt"],
  "JSON that is stored as text": ["POST /prefs", 'state.notes.added[0].prefs["(is text)"]'],
  "a wrong value in the URLSearchParams that a stub is given": ["POST /payment", "stub.pay[0][0][1]"],
  "a write behind a SQL comment that is not awaited": ["POST /comment", "status"],
  "a function that writes, and is not awaited": ["POST /function", "status"],
  "a materialized view that is no longer refreshed": ["POST /refresh", "refreshes[0]"],
  "a wrong value that is written behind a timer": ["POST /later", "state.audits.added[0].note"],
  "a wrong value that is written at the third tick of an interval": ["POST /ticks", "state.audits.added[0].note"],
  "a lost debounce": ["POST /debounce", "state.audits.added[1]"],
  "a write that is lost after two pauses, beside a timeout": ["POST /pauses", "state.audits.added[0]"],
};

describe("a rehearsal on a database with a trigger that always fires", function () {
  this.timeout(120_000);

  let result: Rehearsed;
  before(async () => {
    const requests = forTwins(...Object.values(MISTAKES).map(([route]) => route));
    result = await rehearse([fixture("subtle.mjs"), writeHar(...requests)]);
  });

  for (const [mistake, [route, place]] of Object.entries(MISTAKES)) {
    it(`finds ${mistake}`, () => expect(placesOf(expectTwins(result, route))).to.include(place));
  }
});
