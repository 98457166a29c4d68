import { gzipSync } from "node:zlib";
import { expect } from "chai";
import { HttpError, redirect, reply } from "ratpack-ts";
import { ask, fail, loggedApp, through } from "../../../support/kit.mjs";
import { listen } from "../../../support/wire.mjs";

describe("response headers", () => {
  it("resHeaders behaves as the web's Headers does", () => {
    const exercise = (headers) => {
      for (const [name, value] of [
        ["B", "1"],
        ["b", "2"],
        ["Set-Cookie", "a=1"],
        ["set-cookie", "b=2"],
        ["gone", ""],
      ])
        headers.append(name, value);
      headers.set("A", "0");
      headers.delete("GONE");
      const visited = [];
      headers.forEach((value, name) => void visited.push([name, value]));
      return [
        [...headers],
        [...headers.keys()],
        [...headers.values()],
        visited,
        headers.get("b"),
        headers.get("c"),
        headers.has("a"),
        headers.getSetCookie(),
      ];
    };
    return through(({ resHeaders }) => exercise(resHeaders)).expect(exercise(new Headers()));
  });

  it("resHeaders go out with every response, whose own override them but add cookies", async () => {
    const common = ({ resHeaders }) => resHeaders.set("x-a", "common") ?? resHeaders.append("set-cookie", "a=1");
    for (const last of [() => "ok", () => {}, () => fail()]) await through(common, last).expect("x-a", "common");
    const own = { "x-a": "own", "set-cookie": ["b=2", "c=3"] };
    for (const last of [() => reply("ok", { headers: own }), () => new HttpError(400, "", { headers: own })]) {
      const { headers } = await through(common, last).expect("x-a", "own");
      expect(headers["set-cookie"]).to.eql(["a=1", "b=2", "c=3"]);
    }
  });

  it("a type in resHeaders outranks the one that a body implies, whether or not a link looked", async () => {
    const html = ({ resHeaders }) => resHeaders.set("content-type", "text/html") ?? "<p>";
    await through(html).expect("content-type", "text/html");
    await through(html, ({ res }) => void res.headers.get("etag")).expect("content-type", "text/html");
  });

  it("those that describe a body go with it, and those of its successor stay", async () => {
    const first = ({ resHeaders }) =>
      resHeaders.set("etag", '"1"') ?? reply("a", { headers: { "content-disposition": "inline" } });
    const second = ({ resHeaders, res }) => resHeaders.set("last-modified", "now") ?? `${res.body}b`;
    const { headers } = await through(first, second).expect("last-modified", "now");
    expect(headers).not.to.have.any.keys("etag", "content-disposition");
  });

  it("a body that is edited keeps its type, and loses its length, tag and encoding", async () => {
    const headers = { "content-type": "text/csv", "content-encoding": "gzip", "content-length": 21, etag: '"1"' };
    const edit = ({ res }) => void Object.assign(res, { body: "b,c" });
    const answer = await through(() => reply(gzipSync("a"), { headers }), edit)
      .expect("content-type", "text/csv")
      .expect("b,c");
    expect(answer.headers).not.to.have.any.keys("etag", "content-encoding");
  });

  it("no value can split a header", async () => {
    const value = "a\r\nx-split: 1";
    for (const [link, status] of [
      [() => reply("", { headers: { a: value } }), 500],
      [({ resHeaders }) => resHeaders.append("a", value), 500],
      [() => new HttpError(401, "", { headers: { a: value } }), 401],
      [() => redirect(value), 302],
    ]) {
      expect((await through(link).expect(status)).headers).not.to.have.property("x-split");
    }
  });

  it("redirect encodes once, and takes only a redirect's status", async () => {
    await through(() => redirect("/é b?to=%2F", 308))
      .expect(308)
      .expect("location", "/%C3%A9%20b?to=%2F");
    expect(() => redirect("/", 200)).to.throw(RangeError);
  });

  it("a Response from fetch() loses the encoding that fetch() undid", async () => {
    const port = await listen((_req, res) =>
      res.setHeader("content-type", "text/plain").setHeader("content-encoding", "gzip").end(gzipSync("plain")),
    );
    await ask(loggedApp().get("/", () => fetch(`http://127.0.0.1:${port}`)))
      .get("/")
      .expect(200, "plain");
  });
});

describe("the headers of a response that has been sent", () => {
  it("can be read back from Node's response, as tracers and access logs do", async () => {
    let raw = null;
    const note = (ctx) => {
      raw = ctx.raw;
    };
    await through(note, () => reply({ ok: true }, { headers: { "x-cache": "hit" } }));
    const headers = { "x-cache": "hit", "content-type": "application/json; charset=utf-8", "content-length": 11 };
    expect({ ...raw.getHeaders() }).to.eql(headers);
  });
});
