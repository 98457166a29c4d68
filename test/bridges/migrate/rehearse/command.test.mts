import { readFileSync, truncateSync } from "node:fs";
import { dirname } from "node:path";
import { expect } from "chai";
import { eventually } from "../../../support/kit.mjs";
import { fixture, isRunning, rehearse, run, scratch, start, writeHar } from "./command.mjs";

const awkward = fixture("awkward.mjs");
const only = (...paths) => paths.flatMap((path) => ["--route", `GET ${path}`]);
const readPids = (file) => readFileSync(file, "utf8").match(/\d+/g).map(Number);

async function expectRefusal(args, cause) {
  const { code, stdout, stderr } = await run(args);
  expect([code, stdout], stderr).to.eql([2, ""]);
  expect(stderr).to.include(cause);
  return stderr;
}

describe("the command", function () {
  this.timeout(120_000);

  it("has --help", async () => {
    const { code, stdout } = await run(["--help"]);
    expect(code).to.equal(0);
    for (const words of ["record", "rehearse", "--store", "--route", "--json", "use a test database"])
      expect(stdout).to.include(words);
  });

  it("has --version", async () => {
    const { version } = JSON.parse(readFileSync("package.json", "utf8"));
    expect(await run(["--version"])).to.include({ code: 0, stdout: `${version}\n` });
  });

  it("says what is wrong with its arguments", async () => {
    await expectRefusal(["rehearse", awkward, "talk.har", "--skip", "tries"], 'only "faults"');
    await expectRefusal(["rehearse", awkward, "talk.har", "--store", "auto"], "not an option of rehearse");
    await expectRefusal([], "Give a command");
    await expectRefusal(["rehears"], 'no command "rehears"');
    await expectRefusal(["rehearse", "--jsn"], "--jsn");
    await expectRefusal(["rehearse", awkward], "a module and recordings");
    await expectRefusal(["record", "talk.har", "true"], "two dashes");
  });

  describe("refuses", () => {
    const damaged = {
      "cut short": ['{"log":{"entries":[{"password":"hunter2-secret" x', "not JSON, or has been cut short"],
      "no HAR": ["null", "is not a HAR"],
      empty: ['{"log":{"entries":[]}}', "has no request"],
      "damaged in an entry": ['{"log":{"entries":[{"request":{}}]}}', "Entry 1 of"],
      "from a later release": ['{"log":{"_ratpackFormat":3,"entries":[]}}', "Upgrade"],
    };
    for (const [name, [text, cause]] of Object.entries(damaged)) {
      it(`a recording that is ${name}`, async () => {
        const stderr = await expectRefusal(["rehearse", awkward, scratch("talk.har", text)], cause);
        expect(stderr).to.not.match(/hunter2|\n +at /);
      });
    }

    it("a recording past 256 MiB, and a folder", async () => {
      const file = scratch("talk.har", "");
      truncateSync(file, 256 * 2 ** 20 + 1);
      await expectRefusal(["rehearse", awkward, file], "larger than 256 MiB");
      await expectRefusal(["rehearse", awkward, dirname(file)], "not a file");
    });

    it("a --route that names no route, or a live one", async () => {
      const args = ["rehearse", awkward, writeHar("GET /fine")];
      expect(await expectRefusal([...args, ...only("/fin")], "names no route")).to.include("GET /fine");
      await expectRefusal([...args, ...only("/live")], "is live");
    });

    it("a module that gives no app", async () => {
      const args = (text) => ["rehearse", scratch("rehearsal.mjs", text), writeHar("GET /fine")];
      await expectRefusal(args("export const setUp = 1;"), "default export");
      await expectRefusal(args("export default () => ({});"), "must give { app }");
      await expectRefusal(args('export default () => { throw new Error("no database"); };'), "no database");
    });
  });

  it("prints a line for each chosen route, and the values side by side", async () => {
    const har = writeHar("GET /fine", "GET /wrong?page=2");
    const { code, stdout, stderr } = await run(["rehearse", awkward, har, ...only("/wrong")]);
    expect([code, stderr]).to.eql([1, ""]);
    expect(stdout).to.match(/^differs +GET \/wrong +1 request\n +GET \/wrong\?page=2 \(request 2\), as recorded\n/);
    expect(stdout).to.match(/old true +new false/);
    expect(stdout).to.include("Only responses were compared").and.not.include("/fine").and.not.include("app's own");
  });

  it("says why a route is unproved, with only JSON on stdout, and leaves no process", async () => {
    const PIDS = scratch("pids", "");
    const elsewhere = ["GET /unasked", { origin: "http://cdn.invalid" }];
    const har = writeHar("GET /fine", "GET /silent", elsewhere);
    const { code, stderr, routes } = await rehearse([awkward, har], { PIDS });
    expect(code).to.equal(1);
    expect(stderr)
      .to.include("cdn.invalid (1)")
      .and.include("Only responses were compared")
      .and.not.include("app's own");
    expect(routes["GET /fine"]).to.eql({
      route: "GET /fine",
      verdict: "same",
      requests: 1,
      tries: 0,
      otherCallers: 0,
      rowsWritten: 0,
      unreached: [],
      notCompared: [],
      notes: [],
      differences: [],
    });
    expect(routes).to.not.have.property("GET /live");
    expect(routes["GET /silent"].reason).to.include("gave no answer");
    expect(routes["GET /unasked"]).to.include({ verdict: "unproved", requests: 0 });
    expect(routes["GET /unasked"].reason).to.include("Record one");
    await eventually(() => !readPids(PIDS).some(isRunning));
  });

  it("does not take a refusal for proof", async () => {
    const har = writeHar(["GET /refuses", { status: 404 }], "GET /gone");
    const { routes } = await rehearse([awkward, har, ...only("/refuses", "/gone")]);
    expect(routes["GET /refuses"].reason).to.include("only requests that it refused");
    expect(routes["GET /gone"].reason).to.include("got 200 in the recording, and 404 from the old route now");
  });

  const failures = { hangs: "no whole answer within 500 ms", blocks: "took more than", exits: "ended with code 3" };
  for (const [name, message] of Object.entries(failures)) {
    it(`blames a new route that ${name}`, async () => {
      const env = { PIDS: scratch("pids", ""), TIMEOUT: name === "exits" ? "10000" : "500" };
      const { code, stdout, verdicts } = await rehearse([awkward, writeHar(`GET /${name}`), ...only(`/${name}`)], env);
      expect([code, verdicts]).to.eql([1, { [`GET /${name}`]: "differs" }]);
      expect(stdout).to.include(message);
      await eventually(() => !readPids(env.PIDS).some(isRunning));
    });
  }

  it("leaves no process after Ctrl-C, even if the app is blocked", async () => {
    const PIDS = scratch("pids", "");
    const job = start(["rehearse", awkward, writeHar("GET /old-blocks")], { PIDS });
    await eventually(() => readFileSync(PIDS, "utf8").includes("blocked"));
    expect(readPids(PIDS).filter(isRunning)).to.have.length(2);
    job.pressCtrlC();
    expect((await job.ended).code).to.equal(130);
    await eventually(() => !readPids(PIDS).some(isRunning));
  });

  describe("hides credentials", () => {
    const headers = { authorization: "Bearer SECRET-bearer", cookie: "sid=SECRET-cookie" };
    const signUp = ["POST /users?api_key=SECRET-key", { headers, json: { password: "SECRET-password" } }];
    const rehearseSignUp = (flag) =>
      run(["rehearse", awkward, writeHar(signUp), "--route", "POST /users", flag], { STATE: "1" });

    it("in JSON, also where they turn up under other names", async () => {
      const { stdout, stderr } = await rehearseSignUp("--json");
      expect(stdout).to.include("hash").and.include("echo").and.include("(hidden)");
      expect(stdout + stderr).to.not.include("SECRET");
    });

    it("in the report, and in the app's output that --verbose shows", async () => {
      const { stdout, stderr } = await rehearseSignUp("--verbose");
      expect(stdout).to.include("hash").and.not.include("SECRET").and.not.include("app's own");
      expect(stderr).to.include("The app's own stdout").and.include("The app's own stderr");
      expect(stderr).to.not.include("SECRET");
    });

    it("unless --reveal is given", async () => {
      const { stdout } = await rehearseSignUp("--reveal");
      expect(stdout).to.include("SECRET-password").and.include("api_key=SECRET-key").and.not.include("(hidden)");
    });

    it("of Basic authentication, once decoded", async () => {
      const har = writeHar(["GET /who", { headers: { authorization: `Basic ${btoa("ann:SECRET-basic")}` } }]);
      const { stdout, verdicts } = await rehearse([awkward, har, ...only("/who")]);
      expect(verdicts).to.eql({ "GET /who": "differs" });
      expect(stdout).to.not.include("SECRET");
    });

    it("in the last output of an old side that ends", async () => {
      const stderr = await expectRefusal(["rehearse", awkward, writeHar(["GET /old-exits", { headers }])], "code 4");
      expect(stderr).to.include("Giving up on").and.not.include("SECRET");
    });
  });
});
