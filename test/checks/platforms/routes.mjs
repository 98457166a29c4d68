// The routes that every platform must serve, and what each must answer.
import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { App, around, HttpError } from "ratpack-ts";

const CHUNKS = ["a", "b".repeat(100_000), "c"];

/** The routes, behind these links. */
export function appWith(...links) {
  const app = new App();
  for (const link of links) app.use(link);
  return app
    .get("/users/:id", ({ params, req }) => ({ id: params.id, url: req.url }))
    .put("/echo", ({ req }) => req.json())
    .post("/form", async ({ req }) => (await req.form()).get("name"))
    .get("/stream", () => Readable.from(CHUNKS))
    .get(
      "/held",
      around((_ctx, next) => next()),
      () => Readable.from(CHUNKS),
    )
    .get("/refused", () => new HttpError(403, "no"));
}

const typed = (method, type, body) => ({ method, headers: { "content-type": type }, body });

const CASES = [
  ["/users/7?a=1", {}, 200, '{"id":"7","url":"/users/7?a=1"}'],
  ["/users/7", { method: "HEAD" }, 200, ""],
  ["/users/7", { method: "DELETE" }, 405],
  ["/echo", typed("PUT", "application/json", '{"a":"é"}'), 200, '{"a":"é"}'],
  ["/echo", typed("PUT", "application/json", "{"), 400],
  ["/form", typed("POST", "application/x-www-form-urlencoded", "name=Ada"), 200, "Ada"],
  ["/stream", {}, 200, CHUNKS.join("")],
  ["/held", {}, 200, CHUNKS.join("")],
  ["/refused", {}, 403, "no"],
  ["/missing", {}, 404],
];

/** `send(path, init)` gives a web Response. */
export async function checkRoutes(title, send) {
  for (const [path, init, status, text] of CASES) {
    const label = `${title}: ${init.method ?? "GET"} ${path}`;
    const timer = setTimeout(() => assert.fail(`${label} got no answer`), 10_000);
    const response = await send(path, init);
    const body = await response.text();
    clearTimeout(timer);
    assert.equal(response.status, status, `${label} gave ${response.status} ${body.slice(0, 200)}`);
    assert.ok(text === undefined || body === text, `${label} gave ${body.slice(0, 200)}`);
  }
}

/** Through `serve`, and through `fetch` on the runtime's own server if it has one. */
export async function checkApp(title, app) {
  const at = (port) => (path, init) => fetch(`http://127.0.0.1:${port}${path}`, init);
  const server = await app.serve("127.0.0.1:0");
  await checkRoutes(`${title}, serve`, at(server.port));
  await server.close();

  await checkRoutes(`${title}, fetch`, (path, init) => app.fetch(new Request(`http://app.test${path}`, init)));
  const address = { hostname: "127.0.0.1", port: 0 };
  const bun = globalThis.Bun?.serve({ ...address, fetch: app.fetch });
  if (bun) await checkRoutes(`${title}, Bun.serve`, at(bun.port)).finally(() => bun.stop(true));
  const deno = globalThis.Deno?.serve(address, app.fetch);
  if (deno) await checkRoutes(`${title}, Deno.serve`, at(deno.addr.port)).finally(() => deno.shutdown());
}
