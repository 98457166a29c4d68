import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { connect } from "node:net";
import { dirname } from "node:path";
import { text } from "node:stream/consumers";
import { expect } from "chai";
import { eventually } from "../../../support/kit.mjs";
import { fixture, readEntries, run, scratch, start } from "./command.mjs";

const node = process.execPath;
const echo = fixture("echo.cjs");
const summarise = ({ request, response }) => `${request.method} ${new URL(request.url).pathname} ${response.status}`;

async function record(...command) {
  const file = scratch("talk.har");
  return { file, ...(await run(["record", file, "--", ...command])) };
}

/** Records a server while `talk` uses it, and then stops it with `stop`. */
async function recordServer(talk, stop = (job) => job.pressCtrlC()) {
  const file = scratch("talk.har");
  const job = start(["record", file, "--", node, echo, "stay"]);
  await eventually(() => job.seen.stdout.includes("\n"));
  const url = job.seen.stdout.trim();
  const post = async (path, body) => (await fetch(url + path, { method: "POST", body })).arrayBuffer();
  await talk(post, url);
  // The server notes an exchange before it takes the next.
  await post("/last");
  stop(job);
  const result = await job.ended;
  return { ...result, entries: readEntries(file).filter(({ request }) => !request.url.endsWith("/last")) };
}

describe("record", () => {
  const runners = {
    mocha: ["node_modules/mocha/bin/mocha.js", "--no-config", "--timeout=0"],
    "node --test": ["--test"],
  };
  for (const [name, args] of Object.entries(runners)) {
    it(`records a suite under ${name}`, async () => {
      const { code, file, stdout, stderr } = await record(node, ...args, fixture("desk-suite.cjs"));
      expect(code, stdout).to.equal(0);
      expect(stdout).to.include("signs in and writes");
      expect(stderr).to.include("Recorded 4 requests").and.include("passwords");
      const expected = ["GET / 200", "POST /login 303", "POST /notes 303", "PUT /photo 201"];
      expect(readEntries(file).map(summarise)).to.eql(expected);
    });
  }

  it("records child processes in order, into a file that only its owner can read", async () => {
    const { file } = await record("sh", "-c", '"$0" "$1" one && "$0" "$1" two', node, echo);
    expect(readEntries(file).map(summarise)).to.eql(["POST /one 200", "POST /two 200"]);
    expect(JSON.parse(readFileSync(file, "utf8")).log.version).to.equal("1.2");
    expect(statSync(file).mode & 0o777).to.equal(0o600);
    expect(readdirSync(dirname(file))).to.eql(["talk.har"]);
  });

  it("keeps every byte, undoes gzip, and loses nothing to Ctrl-C", async () => {
    const bytes = Buffer.from(Array.from({ length: 200_000 }, (_, at) => at % 256));
    const { signal, entries } = await recordServer(async (post) => {
      await post("/bytes", bytes);
      await post("/text", "\uFEFFé☃");
      await post("/gzip", "squeezed");
    });
    const [binary, unicode, zipped] = entries;
    expect(signal).to.equal("SIGINT");
    expect(binary.request.postData).to.include({ text: bytes.toString("base64"), _encoding: "base64" });
    expect(binary.response.content).to.include({ text: bytes.toString("base64"), encoding: "base64" });
    expect([unicode.request.postData.text, unicode.response.content.text]).to.eql(["\uFEFFé☃", "\uFEFFé☃"]);
    expect(zipped.response.content.text).to.equal("squeezed");
  });

  it("keeps the whole of an upload that was answered unread", async () => {
    const { entries } = await recordServer(async (_post, url) => {
      // One connection, so that the second answer shows that the server has had all of the first request.
      const socket = connect(new URL(url).port, "127.0.0.1");
      socket.write(`POST /refuse HTTP/1.1\r\nHost: a\r\nContent-Length: 300000\r\n\r\n${"x".repeat(300_000)}`);
      socket.write("GET /last HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n");
      expect(await text(socket))
        .to.include("401")
        .and.include("200 OK");
    });
    expect(entries[0].request.bodySize).to.equal(300_000);
  });

  it("passes on a signal that only it got", async () => {
    const { signal, entries } = await recordServer(
      (post) => post("/one", "a"),
      ({ child }) => child.kill("SIGTERM"),
    );
    expect([signal, entries.map(summarise)]).to.eql(["SIGTERM", ["POST /one 200"]]);
  });

  it("exits as the command does, and keeps what a failing one answered", async () => {
    const { code, file } = await record("sh", "-c", '"$0" "$1" one; exit 7', node, echo);
    expect([code, readEntries(file).length]).to.eql([7, 1]);
  });

  it("leaves an earlier recording alone if nothing was answered", async () => {
    const earlier = readFileSync(fixture("format-1.har"), "utf8");
    const file = scratch("talk.har", earlier);
    const { code, stderr } = await run(["record", file, "--", node, "-e", "0"]);
    expect([code, readFileSync(file, "utf8")]).to.eql([0, earlier]);
    expect(stderr).to.include("No Node HTTP/1 server");
  });

  it("says so if the command has dropped the recorder", async () => {
    const { stderr } = await record("env", "NODE_OPTIONS=", node, echo, "one");
    expect(stderr).to.include("No Node process in the command loaded the recorder").and.include("NODE_OPTIONS");
  });

  it("overwrites a recording", async () => {
    const file = scratch("talk.har", readFileSync(fixture("format-1.har")));
    await run(["record", file, "--", node, echo, "one"]);
    expect(readEntries(file).map(summarise)).to.eql(["POST /one 200"]);
  });

  it("refuses to overwrite any other file, before it runs the command", async () => {
    const file = scratch("rehearsal.mjs", "export default () => {};");
    const { code, stdout, stderr } = await run(["record", file, "--", "echo", "ran"]);
    expect([code, stdout, readFileSync(file, "utf8")]).to.eql([2, "", "export default () => {};"]);
    expect(stderr).to.include("is no recording");
  });

  it("fails if --store auto finds no database, and keeps the requests", async () => {
    const file = scratch("talk.har");
    const { code, stderr } = await run(["record", file, "--store", "auto", "--", node, echo, "one"]);
    expect([code, readEntries(file).length]).to.eql([2, 1]);
    expect(stderr).to.include("Give the store's URL");
  });

  it("refuses a command that does not exist", async () => {
    const { code, stderr, file } = await record(scratch("missing"));
    expect([code, existsSync(file)]).to.eql([2, false]);
    expect(stderr).to.include("cannot be run");
  });

  it("refuses a file that it cannot write, before it runs the command", async () => {
    const { code, stdout, stderr } = await run(["record", scratch("missing/talk.har"), "--", "echo", "ran"]);
    expect([code, stdout]).to.eql([2, ""]);
    expect(stderr).to.include("cannot be written");
  });
});
