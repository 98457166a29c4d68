import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { OutgoingMessage } from "node:http";
import { expect } from "chai";
import { App, html, reply } from "ratpack-ts";
import { connect, listen, send } from "../../../support/wire.mjs";

/** After this, Node's own table of headers is in place. */
function useNodesTable({ raw }) {
  raw.setHeader("x-gone", "1").removeHeader("x-gone");
}

function hasNodesTable(res) {
  const key = Object.getOwnPropertySymbols(res).find((symbol) => symbol.description === "kOutHeaders");
  const nodes = new OutgoingMessage().setHeader("x-any", "1")[key];
  return Object.getPrototypeOf(res[key]) === Object.getPrototypeOf(nodes);
}

/** What the client gets, and what the response then says of its headers. */
async function observe(method, ...links) {
  const responses = [];
  const keep = ({ raw }) => void responses.push(raw);
  const port = await listen(new App().get("/", keep, ...links));
  const peer = connect(port, `${method} / HTTP/1.1`, "Host: app.test", "Connection: close", "", "");
  await once(peer.socket, "close");
  const [res] = responses;
  const seen = {
    wire: peer.text.replace(/Date: .*/, ""),
    headers: res.getHeaders(),
    names: res.getRawHeaderNames(),
    inherited: ["constructor", "__proto__", "toString"].map((name) => [res.hasHeader(name), res.getHeader(name)]),
  };
  return { seen, res };
}

async function expectSameAsNode(method, ...links) {
  const [short, usual] = [await observe(method, ...links), await observe(method, useNodesTable, ...links)];
  expect([hasNodesTable(short.res), hasNodesTable(usual.res)]).to.eql([false, true]);
  expect(short.seen).to.eql(usual.seen);
  return short.seen.wire;
}

describe("a response that no link gave a header", () => {
  const bodies = {
    text: () => "naïve ☃",
    JSON: () => ({ name: "Zoë" }),
    bytes: () => Buffer.from("abc"),
    HTML: () => html`<p>é</p>`,
    "a status of its own": () => reply("made", { status: 201 }),
  };
  for (const [name, body] of Object.entries(bodies)) {
    for (const method of ["GET", "HEAD"]) {
      it(`is as Node would have it, for ${name} and ${method}`, async () => {
        expect(await expectSameAsNode(method, body)).to.match(
          /^HTTP\/1.1 20.*\r\nContent-Type: .*\r\nContent-Length: /,
        );
      });
    }
  }

  it("can have its headers changed as its head is written", async () => {
    const hook = ({ raw }) => {
      const { writeHead } = raw;
      raw.writeHead = (status) => {
        raw.removeHeader("content-length");
        raw.appendHeader("content-type", "text/other").setHeader("constructor", "a").setHeader("__proto__", "b");
        return writeHead.call(raw, status, { "X-Late": "c" });
      };
    };
    const wire = await expectSameAsNode("GET", hook, () => "text");
    expect(wire).to.include("text/other\r\nconstructor: a\r\n__proto__: b\r\nX-Late: c\r\n");
    expect(wire).to.not.include("Content-Length");
  });

  it("still goes through a setHeader that code has replaced", async () => {
    const names = [];
    const watch = ({ raw }) => {
      const { setHeader } = raw;
      raw.setHeader = (name, value) => names.push(name) && setHeader.call(raw, name, value);
    };
    await send(await listen(new App().get("/", watch, () => "text")), "GET /");
    expect(names).to.eql(["Content-Type", "Content-Length"]);
  });

  it("still goes through one that was replaced before ratpack loaded", () => {
    const program = `
      const { prototype } = require("node:http").OutgoingMessage;
      const { setHeader } = prototype;
      prototype.setHeader = function (name, value) {
        return setHeader.call(this, name, name === "Content-Type" ? "text/seen" : value);
      };
      const { App } = require("ratpack-ts");
      new App().get("/", () => "text").fetch(new Request("http://localhost/"))
        .then(({ headers }) => process.stdout.write(headers.get("content-type")));`;
    expect(execFileSync(process.execPath, ["-e", program], { encoding: "utf8" })).to.equal("text/seen");
  });

  it("gets none once its head has gone", async () => {
    const flush = ({ raw }) => raw.flushHeaders();
    const { seen } = await observe("GET", flush, () => "text");
    expect(seen.names).to.eql([]);
  });
});
