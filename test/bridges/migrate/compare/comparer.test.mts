import { createHash, randomUUID } from "node:crypto";
import { expect } from "chai";
import jwt from "jsonwebtoken";
import { Comparer } from "../../../../dist/bridges/migrate/compare/comparer.js";
import { describeFinding } from "../../../../dist/bridges/migrate/compare/describe.js";
import { HeaderMap } from "../../../../dist/lib/http/headers/headers.js";

const NOW = Date.now();
let draws = 0;
const random = (bytes, encoding = "hex") =>
  createHash("shake256", { outputLength: bytes }).update(`${draws++}`).digest(encoding);
/** Gives each of its values in turn. */
const inTurn =
  (...values) =>
  () => [values[draws++ % values.length]];

/** `make` gets the time, and gives JSON, HTML, or a list of one of those and headers. */
function answer(make, time) {
  const made = make(time);
  const [body, headers] = made?.withHeaders ?? [made, {}];
  const type = typeof body === "string" ? (/^[{[]/.test(body) ? "application/json" : "text/html") : "application/json";
  const text = typeof body === "string" ? body : JSON.stringify(body);
  return {
    kind: "response",
    status: 200,
    time,
    headers: new HeaderMap({ "content-type": type, ...headers }),
    body: Buffer.from(text),
  };
}
const withHeaders = (body, headers) => ({ withHeaders: [body, headers] });

/** The runs are 20 seconds apart. */
function compare(old, next = old, ignore = {}) {
  const second = { side: "legacy", outcome: answer(old, NOW + 20_000) };
  return new Comparer(ignore, 2 ** 20).compare(answer(old, NOW), answer(next, NOW + 40_000), { second });
}

const linked = (id, other = id) => withHeaders({ id, self: `/things/${other}?v=1` }, { "x-thing": id });
const token = (claims) => (time) => ({
  pass: jwt.sign({ ...claims, iat: Math.floor(time / 1000) }, "key", { jwtid: random(8) }),
});
let turn = 0;

const SAME = {
  "an id in a field, a path and a header": () => linked(randomUUID()),
  "base64, whatever signs it has": () => Array.from({ length: 20 }, () => random(24, "base64")),
  "many short tokens with signs": () => Array.from({ length: 100 }, () => random(16, "base64url").slice(0, 21)),
  "tokens that begin alike by chance": inTurn(
    "1_M7Cww-iJeL2f_K5_Ca3",
    "1_pQz8Lk2vXy0aB-c9DeF",
    "oilqKi8QxCQXZgjnz2Gu9",
  ),
  "base64url in a path": () => linked(random(16, "base64url")),
  "a signed cookie": () =>
    withHeaders(
      {},
      { "set-cookie": `sid=${encodeURIComponent(`s:${random(24, "base64url")}.${random(32, "base64")}`)}` },
    ),
  "base64 that a template has escaped": () =>
    `<input value="${random(16, "base64").replaceAll("=", "&#x3D;").replaceAll("/", "&#x2F;")}">`,
  "times in every usual form": (time, date = new Date(time + 86_400_000)) => [
    date,
    +date,
    Math.floor(+date / 1000),
    date.toUTCString(),
    date.toISOString().slice(11, 19),
  ],
  "ids as keys": () => ({ [randomUUID()]: 1, [randomUUID()]: 2, total: 3 }),
  "a JWT": token({ role: "user" }),
  "a duration in a header": () => withHeaders({}, { "x-response-time": `${Math.floor(turn++ / 2)}ms` }),
  "a cookie's lifetime": (time) =>
    withHeaders({}, { "set-cookie": `a=1; Expires=${new Date(time + 3_600_000).toUTCString()}` }),
};

const DIFFERENT = {
  "two ids for one": [() => linked(randomUUID()), () => linked(randomUUID(), randomUUID())],
  "one id for two": [() => [random(16), random(16)], (_time, id = random(16)) => [id, id]],
  "an id of another form": [() => [random(16)], () => [random(8)]],
  "a password in place of its hash": [() => [`$2b$10$${random(39, "base64")}`], () => ["correct-horse"]],
  "a hash of another cost": [() => [`$2b$10$${random(39, "base64")}`], () => [`$2b$04$${random(39, "base64")}`]],
  "another path before a token": [
    () => [`/reset/${random(16, "base64url")}`],
    () => [`/reser/${random(16, "base64url")}`],
  ],
  "another short prefix before a token": [
    () => [`u_${random(16, "base64url")}`],
    () => [`o_${random(16, "base64url")}`],
  ],
  "an id that only looks fresh": [() => ["1b9d6bcd-bbfd-4b2d-9b5d-ab8dfbbd4bed"], () => [randomUUID()]],
  "a time that is a minute off": [(time) => [new Date(time)], (time) => [new Date(time + 60_000)]],
  "a stored time that is a second off": [() => [new Date(NOW)], () => [new Date(NOW + 1000)]],
  "other opening hours": [() => ["21:00"], () => ["09:00"]],
  "an id that looks like a time": [
    () => ({ accountId: Math.floor(NOW / 1000) }),
    () => ({ accountId: Math.floor(NOW / 1000) + 40 }),
  ],
  "a nonce that is not the header's": [
    () => withHeaders([random(16)], { "x-nonce": "5f4dcc3b5aa765d61d8327deb882cf99" }),
    () => withHeaders(["5f4dcc3b5aa765d61d8327deb882cf99"], { "x-nonce": "5f4dcc3b5aa765d61d8327deb882cf99" }),
  ],
  "seconds for milliseconds": [(time) => [time], (time) => [Math.floor(time / 1000)]],
  "a JWT with another claim": [token({ role: "user" }), token({ role: "root" })],
  "a rounded fraction": [() => '{"a":1234567890.123456789012}', () => ({ a: 1234567890.1234567 })],
  "text that only begins like a stack frame": [() => "<p>\n    at home</p>", () => "<p>\n    at work</p>"],
};

describe("the comparer", () => {
  beforeEach(() => {
    draws = 0;
  });

  for (const [what, make] of Object.entries(SAME)) {
    it(`finds no difference in ${what}`, async () => {
      for (let round = 0; round < 20; round++) expect(await compare(make)).to.eql({ kind: "same" });
    });
  }

  for (const [what, [old, next]] of Object.entries(DIFFERENT)) {
    it(`finds ${what}`, async () => {
      for (let round = 0; round < 20; round++) expect((await compare(old, next)).kind).to.equal("differs");
    });
  }

  it("cannot tell if one side's two runs differ in more than values", async () => {
    expect(await compare(() => Array(++turn % 5).fill("row"))).to.eql({ kind: "skipped", reason: "unsteady answer" });
  });

  it("finds no difference in the frames of a stack, as text or as a list", async () => {
    const failure = () => new Error("no").stack;
    const deeper = () => [0].map(failure)[0];
    const shown = (make) => () => ({ text: make(), lines: make().split("\n"), page: make().replaceAll("\n", "<br>") });
    const [old, next] = [answer(shown(failure), NOW), answer(shown(deeper), NOW)];
    expect(await new Comparer({}, 2 ** 20).compare(old, next)).to.eql({ kind: "same" });
  });

  it("leaves out the matches of ignore.text, and refuses what is no RegExp", async () => {
    const page = (title, host) => () => withHeaders(`<h1>${title}</h1>${host} ${host}`, { via: host });
    expect((await compare(page("a", "web-1"), page("a", "web-22"), { text: [/web-\d+/] })).kind).to.equal("same");
    expect((await compare(page("a", "web-1"), page("b", "web-22"), { text: [/web-\d+/] })).kind).to.equal("differs");
    expect(() => new Comparer({ text: ["web"] }, 1)).to.throw("ignore.text");
  });

  it("shows where two pages part, past their fresh values", async () => {
    const page = (word) => () => `<p id="${randomUUID()}">${"filler ".repeat(30)}${word}</p>`;
    expect(describeFinding((await compare(page("cat"), page("dog"))).findings[0])).to.match(/cat.*dog/);
  });

  it("never shows two equal excerpts", async () => {
    const page = (value) => () => `${"filler ".repeat(30)}<input name="_csrf" value="${value}">`;
    const text = describeFinding((await compare(page("plum"), page("pear"))).findings[0]);
    expect(text)
      .to.include("_csrf")
      .and.include("differs in a part that is not shown")
      .and.not.match(/plum|pear/);
  });
});
