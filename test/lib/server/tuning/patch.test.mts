import { readdirSync, readFileSync } from "node:fs";
import { expect } from "chai";

/** These do it once for a module, an app, a server or a parser, which all live long. */
const LONG_LIVED = ["lib/core/app/app.js", "lib/extras/html/html.js", "lib/extras/upgrade/offer.js"];

describe("a function that is assigned to a field as it is written", () => {
  // lib/patches.ts says why. The built code is read, since the initial value of a class field becomes such a line.
  it("is found in no code that runs for each request", () => {
    const assigned = /^(?!\s*(?:\/\/|\*)).*(?:\.#?\w+|\]) = (?:async )?(?:\([^()]*\) =>|function\b)/m;
    const files = readdirSync("dist", { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".js"));
    expect(
      files.filter((name) => !name.includes("rehearse") && assigned.test(readFileSync(`dist/${name}`, "utf8"))),
    ).to.have.members(LONG_LIVED);
  });
});
