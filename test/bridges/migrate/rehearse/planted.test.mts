// Plants a mistake in a moved service, and expects the rehearsal to blame its route and no other.
// In the environment, SEED chooses other mistakes and conversations, and REHEARSALS=all runs every kind and 20 faithful runs.
import { execFile } from "node:child_process";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { folderOf, seeded } from "../../../support/kit.mjs";
import { MISTAKES } from "./planted/mistakes.cjs";

const SEED = Number(process.env.SEED ?? 5);
const IS_FULL = process.env.REHEARSALS === "all";
/** A rehearsal spends most of its time waiting for rows to be still, so several share a core. */
const AT_ONCE = Math.min(8, 3 * availableParallelism());

const SERVICE = "test/bridges/migrate/rehearse/planted";
const ROUTES = [...new Set(Object.values(MISTAKES))];
/** No conversation signs up with an address that is taken, and only a planted mistake crashes. */
const PARTIAL = ["POST /signup", "POST /projects/:id/invites"];

function command(args, env) {
  return new Promise((resolve) => {
    const options = { env: { ...process.env, ...env } };
    execFile(process.execPath, ["dist/bridges/migrate/rehearse/cli.js", ...args], options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

async function recordAndRehearse({ mistake = "", seed }) {
  const har = join(folderOf({}), "talk.har");
  const talk = [process.execPath, "--import=tsx", `${SERVICE}/talk.mts`];
  const recorded = await command(["record", har, "--", ...talk], { SEED: seed, MISTAKE: "" });
  if (recorded.code !== 0) return recorded;
  return command(["rehearse", `${SERVICE}/rehearsal.cjs`, har, "--json", "--allow-partial"], { MISTAKE: mistake });
}

describe("a rehearsal of a whole service", function () {
  this.timeout(300_000);

  const random = seeded(SEED);
  const kinds = Object.keys(MISTAKES);
  const mistakes = IS_FULL ? kinds : [random.pick(kinds)];
  const cases = [...mistakes, ...Array(IS_FULL ? 20 : 1).fill(undefined)].map((mistake) => ({
    mistake,
    seed: 1 + random.below(1_000_000),
  }));

  const started = new Map();
  after(() => Promise.all(started.values()));

  /** Starts the next few cases too. */
  function resultOf(at) {
    for (const one of cases.slice(at, at + AT_ONCE)) if (!started.has(one)) started.set(one, recordAndRehearse(one));
    return started.get(cases[at]);
  }

  for (const [at, { mistake, seed }] of cases.entries()) {
    const guilty = MISTAKES[mistake];
    it(`${guilty ? `blames ${guilty} alone: ${mistake}` : "raises no false alarm"} (conversation ${seed})`, async () => {
      const { code, stdout, stderr } = await resultOf(at);
      expect(stdout, stderr).to.match(/^\{/);
      const verdicts = Object.fromEntries(JSON.parse(stdout).routes.map(({ route, verdict }) => [route, verdict]));
      const verdictOf = (route) => (route === guilty ? "differs" : PARTIAL.includes(route) ? "partial" : "same");
      const expected = Object.fromEntries(ROUTES.map((route) => [route, verdictOf(route)]));
      expect(verdicts, stdout).to.eql(expected);
      expect(code).to.equal(guilty ? 1 : 0);
    });
  }
});
