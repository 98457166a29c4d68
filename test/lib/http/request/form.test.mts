import { expect } from "chai";
import express from "express";
import { fromExpress } from "ratpack-ts/express";
import { loggedApp, seeded } from "../../../support/kit.mjs";
import { listen, multipart, send, urlencoded } from "../../../support/wire.mjs";

const show = async ([name, value]) => [name, value instanceof File ? [value.name, await value.text()] : value];
const echo = async ({ req }) => Promise.all([...(await req.form())].map(show));

/** Gives a function that posts a form, and gives its entries or else the status of its refusal. */
async function reader(first = () => {}) {
  const port = await listen(loggedApp({ bodyLimit: 4 * 2 ** 20 }).post("/", first, echo));
  return async (request) => {
    const { status, text } = await send(port, "POST /", request);
    return status === 200 ? JSON.parse(text) : status;
  };
}

const read = async (request) => (await reader())(request);
/** A multipart body with one byte for each character. */
const raw = (body) => ({ ...multipart(), body: Buffer.from(body, "latin1") });
const onePart = (disposition, content = "x") => raw(multipart([disposition, content]).body);
const PART = "--cut\r\nContent-Disposition: form-data; name=a\r\n\r\n1\r\n";

describe("a urlencoded form", () => {
  it("is read as URLSearchParams reads it", async () => {
    const { pick, some } = seeded(5);
    const post = await reader();
    for (let round = 0; round < 200; round++) {
      const body = some(0, 12, () => pick("a & & = + % %2 %2B %26 %3d %zz %C3%A9 %EF%BB%BF ?".split(" "))).join("");
      expect(await post(urlencoded(body)), body).to.eql([...new URLSearchParams(`&${body}`)]);
    }
  });

  it("does not take the start of a value for a byte order mark", async () => {
    expect(await read(urlencoded("a=%FF%FEab"))).to.equal(400);
    const headers = { "content-type": "application/x-www-form-urlencoded; charset=iso-8859-1" };
    expect(await read({ headers, body: "a=%FF%FEab" })).to.eql([["a", "ÿþab"]]);
  });
});

describe("the limit on fields", () => {
  for (const [kind, make, first] of [
    ["urlencoded fields", (count) => urlencoded("a&&".repeat(count))],
    ["parts", (count) => raw(`${PART.repeat(count)}--cut--`)],
    ["values from another parser", (count) => ({ json: { a: Array(count).fill(1) } }), fromExpress(express.json())],
  ]) {
    it(`allows 10,000 ${kind} and no more`, async () => {
      const post = await reader(first);
      expect(await post(make(10_000))).to.have.length(10_000);
      expect(await post(make(10_001))).to.equal(413);
    });
  }

  it("comes before any field is decoded", async () => {
    expect(await read(urlencoded("%FF&".repeat(10_001)))).to.equal(413);
    expect(await read(raw("--cut\r\nbroken\r\n".repeat(10_001)))).to.equal(413);
  });

  it("refuses another parser's result if it is very deep, or repeats a long name", async () => {
    const post = await reader(fromExpress(express.json()));
    const body = `${"[".repeat(40_000)}${"]".repeat(40_000)}`;
    expect(await post({ headers: { "content-type": "application/json" }, body })).to.equal(413);
    expect(await post({ json: { ["k".repeat(50_000)]: Array(5000).fill([1]) } })).to.equal(413);
    expect(await post({ json: { a: [{ b: 1 }, 2] } })).to.eql([
      ["a[0][b]", "1"],
      ["a", "2"],
    ]);
  });
});

describe("a multipart form", () => {
  it("gives back the names and values that fetch sent", async () => {
    const { pick, some } = seeded(8);
    const text = () =>
      some(1, 6, () => pick(["a", '"', "\\", ";", "=", " ", "é", "😀", "%41", "\r\n", "'", "+"])).join("");
    const form = new FormData();
    for (let round = 0; round < 300; round++) {
      form.append(text(), `\ufeff${text()}`);
      form.append(text(), new File([text()], `f${text()}`));
    }
    const sent = new Response(form);
    const headers = { "content-type": sent.headers.get("content-type") };
    expect(await read({ headers, body: await sent.text() })).to.eql(await Promise.all([...form].map(show)));
  });

  for (const [parameters, name] of [
    ['filename="say \\"hi\\"; ok.txt"', 'say "hi"; ok.txt'],
    ["filename*=UTF-8'en'caf%C3%A9+%2522; filename=cafe", "café+%22"],
    ["filename*=iso-8859-1''caf%E9", "café"],
    ["\r\n FileName = a b.txt ;", "a b.txt"],
    ['filename="C:\\Users\\me\\a.txt"', "a.txt"],
    ['filename="x\\..\\..\\a.txt"', "a.txt"],
    ["filename*=utf-8''..%2F..%2Fa.txt", "a.txt"],
    ['filename=".."', ""],
    ['filename=""', ""],
  ]) {
    it(`reads ${JSON.stringify(parameters)} as ${JSON.stringify(name)}`, async () => {
      expect(await read(onePart(`name=f; ${parameters}`))).to.eql([["f", [name, "x"]]]);
    });
  }

  it("reads a part in its own charset, or else in that of the form", async () => {
    const own = ["name=a\r\nContent-Type: text/plain; charset=Windows-1251", "\xe4\xe0"];
    const { body } = raw(multipart(own, ['name="\xe9"', "\xe4"]).body);
    const headers = { "content-type": 'multipart/form-data; charset=iso-8859-1; boundary="cut"' };
    expect(await read({ headers, body })).to.eql([
      ["a", "да"],
      ["é", "ä"],
    ]);
  });

  it("keeps lines that only start like the boundary", async () => {
    const content = "\r\n--cutter\r\n--cut--x\r\n--cut \r--cut\r\n";
    expect(await read(onePart("name=a", content))).to.eql([["a", content]]);
  });

  it("allows a preamble, padding, an epilogue, a part with no content, and no parts", async () => {
    const body = `before\r\n${PART}--cut \t\r\ncontent-disposition:form-data;name=b\r\n\r\n--cut-- \r\nafter`;
    expect(await read(raw(body))).to.eql([
      ["a", "1"],
      ["b", ""],
    ]);
    expect(await read(multipart())).to.eql([]);
  });

  for (const [fault, request, status = 400] of [
    ["a value that is not UTF-8", onePart("name=a", "caf\xe9")],
    ["a file name that is not in its charset", onePart("name=a; filename*=utf-8''%E9")],
    ["an unknown charset", onePart("name=a\r\nContent-Type: text/plain; charset=klingon"), 415],
    ["two names", onePart("name=a; name=b")],
    ["two dispositions", onePart("name=a\r\nContent-Disposition: form-data; name=b")],
    ["an open quote", onePart('name="a')],
    ["text among its headers", onePart("name=a\r\nsome text")],
    ["huge headers", onePart(`name=a${"\r\na: b".repeat(20_000)}`)],
    ["a part with no headers", raw(`${PART}--cut\r\n\r\n2\r\n--cut--`)],
    ["an attachment", raw(`${PART.replace("form-data", "attachment")}--cut--`)],
    ["a first part with bare line feeds", raw(`${PART.replace("\r", "")}${PART}--cut--`)],
    ["a part after its end", raw(`${PART}--cut--\r\n${PART}--cut--`)],
    ["no end", raw(`${PART}--cut\r\n`)],
  ]) {
    it(`with ${fault} is a ${status}`, async () => expect(await read(request)).to.equal(status));
  }
});
