// The conversation to record. In your own service this is the test suite, or a few minutes of clicking.
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { createApp } from "./app.mjs";
import { emptyDatabase } from "./database.mjs";

const db = await emptyDatabase();
const server = createApp(db).app.listen(0, "127.0.0.1");
await once(server, "listening");
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

/** A client that posts forms, and keeps its session's cookie. */
function browser() {
  let cookie: string | undefined;
  return async (method: string, path: string, form?: Record<string, string>) => {
    const [headers, body] = [new Headers(cookie ? { cookie } : {}), form && new URLSearchParams(form)];
    const response = await fetch(origin + path, { method, headers, body, redirect: "manual" });
    if (response.status >= 400) throw new Error(`${method} ${path} got ${response.status}`);
    cookie = response.headers.get("set-cookie")?.split(";")[0] ?? cookie;
    return response.text();
  };
}

// With two readers, the rehearsal can also try each one's requests as the other.
const [ada, erik] = [browser(), browser()];

await ada("POST", "/signup", { email: "ada@example.com", password: "analytical engine", newsletter: "yes" });
await ada("POST", "/login", { email: "ada@example.com", password: "analytical engine" });
await erik("POST", "/signup", { email: "erik@example.com", password: "867-5309", newsletter: "no" });
await erik("POST", "/login", { email: "erik@example.com", password: "867-5309" });

const book = JSON.parse(await ada("POST", "/books", { title: "Frankenstein" }));
await ada("POST", `/books/${book.id}/finish`);
await ada("GET", "/books");
await erik("GET", "/books");

server.close();
await db.close();
