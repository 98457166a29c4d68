import { expect } from "chai";
import { App, redirect, reply } from "ratpack-ts";
import { migration } from "ratpack-ts/migrate";
import { eventually, fail, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

async function messageOf(old, moved) {
  const heard = [];
  const onDifference = ({ message }) => heard.push(message);
  const move = migration(new App().get("/", moved), { stages: { "*": "shadow" }, onDifference });
  await send(await listen(loggedApp().use(move.link, old)), "GET /");
  await eventually(() => heard.length === 1);
  return heard[0];
}

const inHeader =
  (name, start = "") =>
  (value) =>
    reply("a", { headers: { [name]: start + value } });

describe("the message of a difference", () => {
  for (const [place, answer] of Object.entries({
    "a field": (password) => ({ user: { password } }),
    "a list under a field": (value) => ({ refreshTokens: [value] }),
    "an object that only one side has": (value) => (value.endsWith("1") ? { user: { client_secret: value } } : {}),
    "a cookie": inHeader("set-cookie", "sid="),
    "an Authorization header": inHeader("authorization", "Bearer "),
    "an API key header": inHeader("x-api-key"),
    "the query of a redirect": (value) => redirect(`/in?access_token=${value}`),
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
      expect(
        await messageOf(
          () => answer("hunter1"),
          () => answer("hunter2"),
        ),
      ).to.not.include("hunter");
    });
  }

  it("shows where long texts part", async () => {
    const page = (word) => () => `${"x".repeat(500)} ${word} ${"y".repeat(500)}`;
    const message = await messageOf(page("cat"), page("dog"));
    expect(message)
      .to.match(/cat.*dog/)
      .and.have.length.below(250);
  });

  it("is one line, whatever the bodies hold", async () => {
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
