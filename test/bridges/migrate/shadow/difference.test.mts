import { inspect } from "node:util";
import { expect } from "chai";
import { App, redirect, reply } from "ratpack-ts";
import { migration } from "ratpack-ts/migrate";
import { eventually, fail, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";
import { PLACEMENTS } from "../placements.mjs";
import { shadowing } from "./shadowing.mjs";

async function differenceOf(old, moved) {
  const heard = [];
  const onDifference = (difference) => heard.push(difference);
  const move = migration(new App().get("/", moved), { stages: { "*": "shadow" }, onDifference });
  await send(await listen(loggedApp().use(move.link, old)), "GET /");
  await eventually(() => heard.length === 1);
  return heard[0];
}

const messageOf = async (old, moved) => (await differenceOf(old, moved)).message;
const whole = (difference) => inspect(difference, { depth: null, showHidden: true, maxStringLength: null });

const inHeader =
  (name, start = "") =>
  (value) =>
    reply("a", { headers: { [name]: start + value } });

describe("a difference", () => {
  for (const [place, answer] of Object.entries({
    "a field": (password) => ({ user: { password } }),
    "a list under a field": (value) => ({ refreshTokens: [value] }),
    "an object that only one side has": (value) => (value.endsWith("1") ? { user: { client_secret: value } } : {}),
    "a cookie": inHeader("set-cookie", "sid="),
    "an Authorization header": inHeader("authorization", "Bearer "),
    "an API key header": inHeader("x-api-key"),
    "the query of a redirect": (value) => redirect(`/in?access_token=${value}`),
    "the code of a redirect": (value) => redirect(`/callback?code=${value}`),
    "JSON that is sent as text": (token) => JSON.stringify({ token }),
    "a form field": (value) => `<input type="hidden" name="_csrf" value="${value}">`,
    "a form field in single quotes": (value) => `<input name='token' value='${value}'>`,
    "a form field whose value is not next to its name": (value) =>
      `<input name="token" type="hidden" value="${value}">`,
    "a form field whose value comes first": (value) => `<input value="${value}" name="_csrf">`,
    "JSON in an attribute": (value) => `<p data-a="{&#34;token&#34;:&#34;${value}&#34;}">`,
    XML: (value) => `<password>${value}</password>`,
    "a URL inside a URL": (value) => redirect(`/in?next=%2Fa%3Ftoken%3D${value}`),
    "a URL's password": (value) => ({ database: `postgres://app:${value}@db/shop` }),
    "a script": (value) => `<script>const token = '${value}'</script>`,
    "a text with a scheme": (value) => `Authorization: Bearer ${value}`,
    "an error": (value) => (value.endsWith("1") ? "a" : fail(`No user with password=${value}`)),
  })) {
    it(`hides a secret in ${place}`, async () => {
      const [old, moved] = [1, 2].map((n) => () => answer(["hunter", n].join("")));
      expect(whole(await differenceOf(old, moved))).to.not.include("hunter");
    });
  }

  it("shows where long texts part", async () => {
    const page = (word) => () => `${"x".repeat(500)} ${word} ${"y".repeat(500)}`;
    const message = await messageOf(page("cat"), page("dog"));
    expect(message)
      .to.match(/cat.*dog/)
      .and.have.length.below(250);
  });

  it("has a message of one line, whatever the bodies hold", async () => {
    expect(
      await messageOf(
        () => ({ "a\nb": "c\nd" }),
        () => ({}),
      ),
    ).to.not.include("\n");
  });

  it("tells apart two errors that differ only in their classes", async () => {
    class Missing extends Error {}
    expect(
      await messageOf(
        () => fail(),
        () => Promise.reject(new Missing("boom")),
      ),
    ).to.include("Missing");
  });
});

const SECRET = "Zq81xK4mP0";

for (const [where, place] of PLACEMENTS.filter(([name]) => /Express 5|Koa 3/.test(name))) {
  describe(`a difference, ${where},`, () => {
    async function differenceFor(route, path, headers = {}) {
      const { visit, differences } = await shadowing(loggedApp().get("/a", route), (link) => place([link], ["GET /a"]));
      await visit(path, headers);
      return differences[0];
    }
    const failing = (fields) => () => fail(`No one has ${SECRET}`, fields);

    for (const [source, [path, headers]] of Object.entries({
      "a bearer token": ["/a", { authorization: `Bearer ${SECRET}` }],
      "a Basic password": ["/a", { authorization: `Basic ${btoa(`ann:${SECRET}`)}` }],
      "a cookie": ["/a", { cookie: `theme=dark; sid=${SECRET}` }],
      "a signed session id": ["/a", { cookie: `connect.sid=s%3A${SECRET}.c2ln` }],
      "an API key": ["/a", { "x-api-key": SECRET }],
      "a query's token": [`/a?access_token=${SECRET}`],
      "a query's code": [`/a?code=${SECRET}`],
    })) {
      it(`holds ${source} in no field, wherever the new route puts it`, async () => {
        for (const route of [
          () => `seen ${SECRET}`,
          () => ({ seen: [{ [SECRET]: SECRET }] }),
          () => reply("old GET /a", { headers: { "x-seen": SECRET } }),
          failing({ cause: new Error(SECRET), config: { headers: { a: SECRET } }, detail: SECRET }),
        ])
          expect(whole(await differenceFor(route, path, headers)))
            .to.include("GET /a")
            .and.not.include(SECRET);
      });
    }

    it("holds no cookie that the new route sets and also shows", async () => {
      const route = () => reply(`seen ${SECRET}`, { headers: { "set-cookie": `sid=${SECRET}` } });
      expect(whole(await differenceFor(route, "/a"))).not.to.include(SECRET);
    });

    it("keeps what is no credential", async () => {
      const { url, mismatches } = await differenceFor(() => "dark", `/a?page=2&token=${SECRET}`, {
        cookie: "theme=dark",
      });
      expect([url, mismatches]).to.eql([
        "/a?page=2&token=(hidden)",
        [{ at: "body", legacy: "old GET /a", ratpack: "dark" }],
      ]);
    });

    it("has an error that can be read, also one of a class with getters", async () => {
      const { mismatches } = await differenceFor(() => AbortSignal.abort().throwIfAborted(), "/a");
      expect(mismatches[0].ratpack).to.include({ name: "AbortError", code: 20 });
    });
  });
}
