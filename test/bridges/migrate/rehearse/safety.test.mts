import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { eventually } from "../../../support/kit.mjs";
import { isRunning, rehearse, run, scratch, setUpIn, start, writeHar } from "./command.mjs";

const ROWS = {
  entries: [
    { id: 1, text: "first" },
    { id: 2, text: "second" },
  ],
  lastId: 2,
};
const SESSIONS = { kept: { cookie: { path: "/" }, user: "ann" } };
const WRITE = "POST /right/entries";

function makeLedger(rows = ROWS) {
  const { folder, setUp } = setUpIn("ledger.mjs", {
    "rows.json": JSON.stringify(rows),
    "sessions.json": JSON.stringify(SESSIONS),
  });
  const load = (name) => JSON.parse(readFileSync(join(folder, name), "utf8"));
  const copies = () =>
    readdirSync(folder)
      .filter((name) => name.startsWith(".ratpack-rows-"))
      .map((name) => join(folder, name));
  const env = { FOLDER: folder };
  const argsFor = (route) => [setUp, writeHar(WRITE, route), "--route", route];
  return {
    env,
    load,
    copies,
    argsFor,
    expectAsFound: (left = []) =>
      expect([load("rows.json"), load("sessions.json"), copies()]).to.eql([rows, SESSIONS, left]),
    /** Resolves once the app has written, and hangs. */
    async startAndHang() {
      const job = start(["rehearse", ...argsFor("POST /right/waits")], env);
      const hasBegun = () => existsSync(join(folder, "pid")) && load("pid");
      await eventually(hasBegun).catch(() => eventually(hasBegun));
      expect(load("rows.json")).to.not.eql(rows);
      return { ...job, appPid: load("pid") };
    },
  };
}

describe("a rehearsal puts the stores back", function () {
  this.timeout(120_000);

  it("after it has passed", async () => {
    const ledger = makeLedger();
    const { code, stdout } = await rehearse(ledger.argsFor(WRITE), ledger.env);
    expect(code, stdout).to.equal(0);
    ledger.expectAsFound();
  });

  for (const [what, route, message] of [
    ["crashes", "POST /wrong/crashes", "Nothing caught this error"],
    ["calls process.exit", "POST /wrong/exits", "ended with code 3"],
  ]) {
    it(`after a new route ${what}, and blames that`, async () => {
      const ledger = makeLedger();
      const { stdout, verdicts } = await rehearse(ledger.argsFor(route), ledger.env);
      expect(verdicts).to.eql({ [route]: "differs" });
      expect(stdout).to.include(message);
      ledger.expectAsFound();
    });
  }

  it("after an old route calls process.exit", async () => {
    const ledger = makeLedger();
    const { code, stderr } = await run(["rehearse", ...ledger.argsFor("POST /right/old-exits")], ledger.env);
    expect(code).to.equal(2);
    expect(stderr).to.include("On the old side").and.include("code 4");
    ledger.expectAsFound();
  });

  it("after Ctrl-C, and until then keeps a copy that only its owner can read", async () => {
    const ledger = makeLedger();
    const job = await ledger.startAndHang();
    expect(ledger.copies().map((file) => statSync(file).mode & 0o777)).to.eql([0o600]);
    job.pressCtrlC();
    expect((await job.ended).code).to.equal(130);
    ledger.expectAsFound();
  });

  it("after SIGKILL of the command", async () => {
    const ledger = makeLedger();
    const { child, appPid } = await ledger.startAndHang();
    child.kill("SIGKILL");
    await eventually(() => !isRunning(appPid));
    ledger.expectAsFound();
  });

  it("in the next rehearsal, after SIGKILL of the app too, and keeps the rows that it then replaces", async () => {
    const ledger = makeLedger();
    const { child, ended, appPid } = await ledger.startAndHang();
    // Stopped, the command cannot see that the app has gone.
    child.kill("SIGSTOP");
    process.kill(appPid, "SIGKILL");
    child.kill("SIGKILL");
    await ended;
    expect(ledger.copies()).to.have.length(1);
    expect(ledger.load("rows.json")).to.not.eql(ROWS);

    const { code, stderr } = await rehearse(ledger.argsFor(WRITE), ledger.env);
    const [replaced] = /\S+\.replaced\.json/.exec(stderr);
    expect(code).to.equal(0);
    expect(stderr).to.include("An earlier rehearsal was killed");
    ledger.expectAsFound([replaced]);
  });
});

describe("a rehearsal refuses", function () {
  this.timeout(120_000);

  async function expectRefusal(args, env, cause) {
    const { code, stdout, stderr } = await run(["rehearse", ...args], env);
    expect([code, stdout], stderr).to.eql([2, ""]);
    expect(stderr).to.include(cause);
  }
  const argsWith = (text) => [scratch("rehearsal.mjs", text), writeHar("GET /")];

  it("NODE_ENV=production", async () => {
    const ledger = makeLedger();
    await expectRefusal(ledger.argsFor(WRITE), { ...ledger.env, NODE_ENV: "production" }, "NODE_ENV is production");
    ledger.expectAsFound();
  });

  it("an app that sets NODE_ENV to production as it loads", async () => {
    const text = 'export default () => { process.env.NODE_ENV = "production"; return { app() {} }; };';
    await expectRefusal(argsWith(text), {}, "NODE_ENV is production");
  });

  it("a store of more than 100,000 rows", async () => {
    const ledger = makeLedger({ entries: Array(100_001).fill(0), lastId: 0 });
    await expectRefusal(ledger.argsFor(WRITE), ledger.env, "more than 100,000 rows");
    ledger.expectAsFound();
  });

  it("state that grows from run to run, if it has no store", async () => {
    const ledger = makeLedger();
    await expectRefusal(ledger.argsFor(WRITE), { ...ledger.env, ONLY_STATE: "1" }, "what a run writes stays");
  });

  it("stores that are none", async () => {
    const giving = (fields) => argsWith(`export default () => ({ app() {}, ${fields} });`);
    await expectRefusal(giving("stores: [undefined]"), {}, "but setUp gave undefined");
    await expectRefusal(giving('stores: "test.db"'), {}, "must be an array");
    await expectRefusal(giving("store: []"), {}, "the name is stores");
  });
});
