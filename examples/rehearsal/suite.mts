// The service's own tests, which know nothing of the rehearsal. Each starts from fixtures that are put straight into the tables.
import assert from "node:assert/strict";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { after, beforeEach, test } from "node:test";
import { createApp } from "./app.mjs";
import { connect } from "./database.mjs";
import { hash, mailer } from "./service.mjs";

const ADA = { email: "ada@example.com", password: "analytical engine" };
const ERIK = { email: "erik@example.com", password: "867-5309" };

const db = await connect();
const server = createApp(db).app.listen(0, "127.0.0.1");
await once(server, "listening");
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
mailer.send = async () => {};

beforeEach(async () => {
  await db.query("truncate readers, books restart identity");
  for (const { email, password } of [ADA, ERIK]) {
    await db.query("insert into readers (email, password, wants_newsletter) values ($1, $2, true)", [
      email,
      hash(password),
    ]);
  }
  await db.query("insert into books (reader_id, title) values (1, 'Frankenstein'), (2, 'Middlemarch')");
});

after(() => {
  server.close();
  return db.end();
});

function post(path: string, form: Record<string, string>, headers = {}) {
  return fetch(origin + path, { method: "POST", headers, body: new URLSearchParams(form), redirect: "manual" });
}

async function signIn(reader: typeof ADA) {
  const { headers } = await post("/login", reader);
  return { cookie: headers.get("set-cookie")?.split(";")[0] ?? "" };
}

test("signs up", async () => {
  const { status } = await post("/signup", {
    email: "mary@example.com",
    password: "modern prometheus",
    newsletter: "no",
  });
  assert.equal(status, 201);
});

test("lists a reader's own books", async () => {
  const response = await fetch(`${origin}/books`, { headers: await signIn(ERIK) });
  assert.deepEqual(await response.json(), [{ id: 2, title: "Middlemarch", finished_at: null }]);
});

test("adds a book", async () => {
  assert.equal((await post("/books", { title: "Emma" }, await signIn(ADA))).status, 201);
});

test("finishes a book", async () => {
  assert.equal((await post("/books/1/finish", {}, await signIn(ADA))).status, 204);
});
