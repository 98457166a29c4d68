import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import { expect } from "chai";
import express from "express";
import { validate } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import * as v from "valibot";
import { z } from "zod";
import { fail, loggedApp } from "../../../support/kit.mjs";
import { listen, multipart, send, urlencoded } from "../../../support/wire.mjs";

/** What a handler gets of a part, or else the status and the text of the refusal. */
async function outcome(part, schema, request, { before = [], query = "", options = {} } = {}) {
  let arrived = {};
  const app = loggedApp(options).post("/", ...before, validate({ [part]: schema }), ({ state }) => {
    arrived = state[part];
    return "ok";
  });
  const { status, text } = await send(await listen(app), `POST /?${query}`, request);
  return status === 200 ? { ...arrived } : `${status} ${text}`;
}

const parsedFirst = (extended) => (schema, text) =>
  outcome("form", schema, urlencoded(text), { before: [fromExpress(express.urlencoded({ extended }))] });
const WAYS = {
  "a query": (schema, query) => outcome("query", schema, {}, { query }),
  "a urlencoded form": (schema, text) => outcome("form", schema, urlencoded(text)),
  "a multipart form": (schema, text) =>
    outcome(
      "form",
      schema,
      multipart(...[...new URLSearchParams(text)].map(([name, value]) => [`name="${name}"`, value])),
    ),
  "a form that Express parsed flat": parsedFirst(false),
  "a form that Express parsed deep": parsedFirst(true),
};

const of = (a) => z.object({ a });
const vOf = (a) => toStandardJsonSchema(v.object({ a }));
const split = z.preprocess((text: string) => text.split(","), z.array(z.string()));
const row = z.object({ id: z.int(), note: z.string().optional() });

const TAKEN = [
  ["a blank number", of(z.number().optional()), "a=", {}],
  ["a blank date", of(z.date().optional()), "a=", {}],
  ["a blank with a default", of(z.int().default(3)), "a=", { a: 3 }],
  ["a blank that must be there, as null", of(z.int().nullable()), "a=", { a: null }],
  ["a blank email", of(z.email().optional()), "a=", {}],
  ["a blank text", of(z.string().optional()), "a=", { a: "" }],
  ["a blank for valibot", vOf(v.optional(v.number())), "a=", {}],
  ["a blank for arktype", type({ "a?": "Date" }), "a=", {}],
  ["a blank group", of(row.optional()), "a[id]=&a[note]=", {}],
  ["a blank row", of(z.array(row)), "a[0][id]=1&a[1][id]=&a[1][note]=", { a: [{ id: 1 }] }],
  ["a blank among numbers", of(z.array(z.int())), "a=1&a=&a=3", { a: [1, 3] }],
  [
    "a blank in a tuple, in its place",
    of(z.tuple([z.int().nullable(), z.int().nullable()])),
    "a=&a=5",
    { a: [null, 5] },
  ],
  ["a ticked box", of(z.boolean()), "a=on", { a: true }],
  ["a box that is not ticked", of(z.boolean().default(false)), "b=1", { a: false }],
  ["one box of a group", of(z.array(z.enum(["x", "y"]))), "a[]=x", { a: ["x"] }],
  ["a date input", of(z.date()), "a=2024-02-29", { a: new Date("2024-02-29") }],
  ["indices out of order", of(z.array(z.int())), "a[10]=3&a[2]=2&a[0]=1", { a: [1, 2, 3] }],
  ["an index after a gap", of(z.array(z.int())), "a[15]=1", { a: [1] }],
  ["a list in an object", of(z.object({ b: z.array(z.int()) })), "a[b]=1", { a: { b: [1] } }],
  ["JSON for an object", of(row), 'a={"id":1,"note":""}', { a: { id: 1, note: "" } }],
  ["JSON for a list", of(z.array(row)), 'a=[{"id":1}]', { a: [{ id: 1 }] }],
  ["a preprocess", of(split), "a=x,y", { a: ["x", "y"] }],
  ["an optional preprocess", of(split.optional()), "a=x,y", { a: ["x", "y"] }],
  ["a preprocess with a default", of(split.default([])), "a=x,y", { a: ["x", "y"] }],
  ["a nullable preprocess", of(split.nullish()), "a=x", { a: ["x"] }],
  [
    "a preprocess that wants a list",
    of(z.preprocess((all: string[]) => all.map(Number), z.array(z.int()))),
    "a=1",
    { a: [1] },
  ],
  ["a preprocess beside a number", z.object({ a: split, n: z.int() }), "a=x,y&n=1", { a: ["x", "y"], n: 1 }],
  [
    "text for text or a number",
    z.object({ a: z.union([z.int(), z.string()]), n: z.int() }),
    "a=007&n=1",
    { a: "007", n: 1 },
  ],
  [
    "a union with a boolean tag",
    z.discriminatedUnion("on", [z.object({ on: z.literal(true), n: z.int() }), z.object({ on: z.literal(false) })]),
    "on=on&n=2",
    { on: true, n: 2 },
  ],
  [
    "a blank in a union",
    z.union([z.object({ n: z.int(), mail: z.email().optional() }), z.object({ b: z.boolean() })]),
    "n=1&mail=",
    { n: 1 },
  ],
  [
    "five numbers, for a valibot schema",
    toStandardJsonSchema(v.record(v.string(), v.number())),
    "a=1&b=2&c=3&d=4&e=5",
    { a: 1, b: 2, c: 3, d: 4, e: 5 },
  ],
];

const REFUSED = [
  ["a number too large to hold", of(z.number()), "a=1e999", /^400 /],
  ["a required blank", of(z.number()), "a=", /^400 .*\na: /],
  ["a day that does not exist", of(z.date()), "a=2023-02-29", /^400 /],
  ["hexadecimal", of(z.number()), "a=0x10", /^400 /],
  ["a number that is too small, for that reason", of(z.number().min(5)), "a=1", /a: Too small/],
  [
    "text that a refinement refuses",
    of(z.union([z.string(), z.number()]).refine((a) => a !== "13", "unlucky")),
    "a=13",
    /unlucky/,
  ],
  [
    "text that is too short, though it would do as a number",
    of(z.union([z.string().min(5), z.boolean()]).refine((a) => a !== true, "no")),
    "a=on",
    /^400 /,
  ],
  ["a half-filled row", of(z.array(row)), "a[0][id]=&a[0][note]=x", /a\.0\.id/],
  ["a quoted number inside JSON", of(row), 'a={"id":"1"}', /^400 /],
  ["whatever makes a schema throw", of(z.string().refine(() => fail("secret"))), "a=1", /^500 Internal Server Error$/],
];

for (const [way, submit] of Object.entries(WAYS)) {
  describe(`validate, given ${way},`, () => {
    for (const [name, schema, text, expected] of TAKEN)
      it(`takes ${name}`, async () => expect(await submit(schema, text)).to.eql(expected));
    for (const [name, schema, text, expected] of REFUSED)
      it(`refuses ${name}`, async () =>
        expect(JSON.parse(JSON.stringify(await submit(schema, text)))).to.match(expected));
  });
}

describe("validate", () => {
  const query = WAYS["a query"];
  const form = WAYS["a urlencoded form"];

  it("keeps a name that the schema lists with its brackets", async () => {
    expect(await query(z.object({ "a[b]": z.int() }), "a[b]=1")).to.eql({ "a[b]": 1 });
  });

  it("converts only dates in JSON", async () => {
    expect(await outcome("json", of(z.date()), { json: { a: "1970-01-01T00:00:00Z" } })).to.eql({ a: new Date(0) });
    for (const [field, a] of [
      [z.int(), "1"],
      [z.int().optional(), ""],
      [z.array(z.string()), "x"],
      [z.date(), 0],
    ])
      expect(await outcome("json", of(field), { json: { a } })).to.match(/^400 /);
  });

  it("takes the largest exact integer, and no larger one", async () => {
    expect(JSON.stringify(await query(of(z.number()), "a=9007199254740991"))).to.equal('{"a":9007199254740991}');
    expect(await query(of(z.int()), "a=9007199254740993")).to.match(/^400 /);
  });

  it("takes a blank beside an issue of another field, and reports only that one", async () => {
    expect(await form(z.object({ a: z.int().optional(), b: z.int() }), "a=&b=x")).to.match(/^400 [^\n]*\nb: [^\n]*$/);
  });

  it("gives a required blank no value of its own making", async () => {
    expect(await form(of(z.array(z.string().min(1)).min(1)), "a=")).to.match(/^400 /);
    expect(await form(of(z.boolean()), "a=")).to.match(/^400 /);
  });

  it("lets a JSON text be refused, though it could be read as a date", async () => {
    const schema = of(z.union([z.string(), z.date()]).refine((a) => a !== "2024-01-01", "closed"));
    expect(JSON.stringify(await outcome("json", schema, { json: { a: "2024-01-01" } }))).to.include("closed");
  });

  it("runs a schema once for what it takes at once", async () => {
    let runs = 0;
    await query(of(z.string().refine(() => ++runs)), "a=1");
    expect(runs).to.equal(1);
  });

  it("takes a long list, and refuses too many fields or levels", async () => {
    const numbers = Array.from({ length: 900 }, (_, at) => at);
    expect(await form(of(z.array(z.int())), numbers.map((at) => `a[${at}]=${at}`).join("&"))).to.eql({ a: numbers });
    const anything = of(z.record(z.string(), z.unknown()));
    expect(await form(of(z.array(z.int())), "a[4000000000]=1")).to.eql({ a: [1] });
    expect(await form(anything, `a${"[b]".repeat(5000)}=1`)).to.match(/^413 /);
    expect(await form(anything, numbers.map((at) => `a[k${at}]${"[b]".repeat(20)}=1`).join("&"))).to.match(/^413 /);
    expect(await form(anything, `a=${'{"b":'.repeat(5000)}1${"}".repeat(5000)}`)).to.match(/^400 /);
  });

  it("leaves prototypes alone", async () => {
    const { a } = await query(of(z.looseObject({})), "a[__proto__][x]=1&a[constructor][prototype][x]=1");
    expect([a.x, {}.x]).to.eql([undefined, undefined]);
  });
});

describe("an upload", () => {
  const typed = (disposition, type, content) => [`${disposition}\r\nContent-Type: ${type}`, content];
  const upload = (schema, ...parts) => {
    const { headers, body } = multipart(...parts);
    return outcome("form", schema, { headers, body: Buffer.from(body, "latin1") });
  };
  const blank = typed('name="a"; filename=""', "application/octet-stream", "");
  const blob = (text) => typed('name="a"; filename="blob"', "application/json", text);

  it("leaves out blank file inputs", async () => {
    expect(await upload(of(z.array(z.file()).optional()), blank, blank)).to.eql({});
    const { a } = await upload(of(z.array(z.file())), blank, ['name="a"; filename="x.txt"', ""], blank);
    expect(a.map(({ name }) => name)).to.eql(["x.txt"]);
  });

  it("reads JSON from a part or from Blobs", async () => {
    expect(await upload(of(row), typed('name="a"', "application/json", '{"id":1}'))).to.eql({ a: { id: 1 } });
    expect(await upload(of(row), blob('{"id":1}'))).to.eql({ a: { id: 1 } });
    expect(await upload(of(z.array(row)), blob('{"id":1}'), blob('{"id":2}'))).to.eql({ a: [{ id: 1 }, { id: 2 }] });
    expect(await upload(of(row), blob("{"))).to.match(/^400 /);
  });

  it("reads a list of texts from a Blob", async () => {
    expect(await upload(of(z.array(z.string())), blob('["x","y"]'))).to.eql({ a: ["x", "y"] });
  });

  it("keeps a JSON file as a file where one is wanted", async () => {
    expect(await (await upload(of(z.file()), blob("{}"))).a.text()).to.equal("{}");
  });

  it("takes a Latin-1 file name", async () => {
    expect((await upload(of(z.file()), ['name="a"; filename="résumé.txt"', "x"])).a.name).to.equal("résumé.txt");
  });

  for (const [type, content] of [
    ["image/png", "\x89PNG"],
    ["application/pdf", "%PDF\xe2\xe3"],
    ["application/pdf", "%PDF-1.4"],
  ]) {
    it(`takes ${type} with no file name, of ${content.length} bytes`, async () => {
      const result = await upload(of(z.file()), typed('name="a"', type, content));
      expect(result.a?.size, result).to.equal(content.length);
    });
  }

  it("names the part whose text is not UTF-8", async () => {
    expect(await upload(of(z.string()), ['name="a"', "é"])).to.match(/^400 The part "a"/);
  });
});
