import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect } from "chai";

describe("the rehearsal example", function () {
  this.timeout(300_000);

  // One rehearsal shows both sides of the claim.
  it("finds the wrong stored field, and proves the other routes", async () => {
    const { stdout } = await promisify(execFile)(process.execPath, ["--import=tsx", "examples/rehearsal/show.mts"]);
    const rows = [...stdout.matchAll(/^(same|differs|partial|unproved) +(\S+ \S+)/gm)];
    expect(Object.fromEntries(rows.map(([, verdict, route]) => [route, verdict])), stdout).to.eql({
      "POST /signup": "differs",
      "POST /login": "same",
      "GET /books": "same",
      "POST /books": "same",
      "POST /books/:id/finish": "same",
    });
    expect(stdout).to.match(/state\.readers\S*wants_newsletter\s+old false\s+new true/);
    expect(stdout).not.to.match(/analytical|prometheus|867-5309/);
  });
});
