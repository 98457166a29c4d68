import { Readable } from "node:stream";
import { expect } from "chai";
import cookieParser from "cookie-parser";
import { around, events, html, redirect, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { TestApp } from "ratpack-ts/testing";
import { compileFiles } from "../../../support/compile.mjs";
import { quietExpress } from "../../../support/frameworks.mjs";
import { ask, loggedApp, through } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { listen, send } from "../../../support/wire.mjs";

const replacer = (key, value) => (key === "password" ? undefined : value);
const users = () => events([{ data: { name: "zoe", password: "secret" } }]);
const HIDDEN = 'data: {"name":"zoe"}\n\n';

everywhere("an app's responses", (place) => {
  it("have its replacer in events, but not its spaces", async () => {
    const { call } = await place(loggedApp({ json: { replacer, spaces: 2 } }).get("/", users));
    expect((await call("GET /")).text).to.include(HIDDEN);
  });

  it("can be downloads", async () => {
    const { call } = await place(loggedApp().get("/", () => reply(Readable.from(["a,b"]), { download: "rows.csv" })));
    const { headers, text } = await call("GET /");
    expect(text).to.equal("a,b");
    expect(headers["content-disposition"]).to.match(/^attachment; filename="?rows\.csv"?$/);
  });
});

describe("the replacer of events", () => {
  it("is an Express host's", async () => {
    const host = quietExpress()
      .set("json replacer", replacer)
      .use(toExpress(loggedApp().get("/", users)));
    expect((await send(await listen(host), "GET /")).text).to.include(HIDDEN);
  });

  it("holds when a link wraps them in a reply of its own", async () => {
    const wrap = around(async (_ctx, next) => reply((await next()).body, { headers: { "x-a": "1" } }));
    const port = await listen(loggedApp({ json: { replacer } }).get("/", wrap, users));
    expect((await send(port, "GET /")).text).to.include(HIDDEN);
  });
});

describe("a download", () => {
  it("may have any name and any body", async () => {
    for (const body of ["text", { a: 1 }, Buffer.from("a"), html`<p>`]) {
      const { headers } = await through(() => reply(body, { download: 'a\r\n"日本".txt' }));
      expect(headers["content-disposition"]).to.match(/^attachment; .*filename\*=UTF-8''.*%E6%97%A5/);
    }
  });
});

describe("cookies", () => {
  const setting = async (name, options) => {
    const app = loggedApp().get(
      "/",
      ({ cookies }) => void cookies.set(name, "1", options),
      () => "ok",
    );
    return { ...(await send(await listen(app), "GET /")), log: app.errors.join() };
  };

  it("are read without quotes, as cookie-parser reads them", async () => {
    const app = loggedApp().get("/", fromExpress(cookieParser()), ({ cookies, req }) => [
      cookies.get("a"),
      req.raw.cookies.a,
    ]);
    for (const sent of ['"x%20y"', '""', '"x', '"%E0"', '"a"b"']) {
      const [ours, theirs] = (await ask(app).get("/").set("cookie", `a=${sent}`)).body;
      expect(ours, sent).to.equal(theirs);
    }
  });

  it("take a maxAge as numeric text, and as no other", async () => {
    expect((await setting("a", { maxAge: "60000" })).headers["set-cookie"][0]).to.include("Max-Age=60;");
    for (const maxAge of ["", "1d"]) expect((await setting("a", { maxAge })).log).to.include("maxAge must be");
  });

  it("are logged if browsers will drop them", async () => {
    for (const options of [{ path: "/a" }, { domain: "app.test" }, { secure: false }])
      expect((await setting("__Host-a", options)).log).to.include("drop the cookie __Host-a");
    expect((await setting("__Host-a", {})).log).to.equal("");
  });
});

describe("TestApp", () => {
  const app = loggedApp()
    .post(
      "/in",
      ({ cookies }) => void cookies.set("id", "a b"),
      () => redirect("/"),
    )
    .post(
      "/admin",
      ({ cookies }) => void cookies.set("admin", "1", { path: "/admin" }),
      () => "ok",
    )
    .post(
      "/out",
      ({ cookies }) => void cookies.delete("id"),
      () => "ok",
    )
    .get("/host", ({ req }) => req.header("host") ?? "none")
    .use(({ req, res }) => (res ? undefined : (req.header("cookie") ?? "none")));
  const textAt = async (test, path) => (await test.get(path)).text();

  it("keeps cookies by path and host until they are deleted", async () => {
    const plain = new TestApp(app);
    const test = plain.withCookies();
    await test.post("/in");
    await test.post("/admin");
    expect(await textAt(test, "/admin/a")).to.equal("admin=1; id=a%20b");
    expect(await textAt(test.withHeaders({ "x-a": "1" }), "/administer")).to.equal("id=a%20b");
    for (const other of [plain, test.withCookies(), test.withHeaders({ host: "other.test" })])
      expect(await textAt(other, "/")).to.equal("none");
    await test.post("/out");
    expect(await textAt(test, "/")).to.equal("none");
  });

  it("sends the Host that it is given", async () => {
    for (const host of ["shop.test", "shop.test:8080", "[::1]:81"])
      expect(await textAt(new TestApp(app).withHeaders({ host }), "/host")).to.equal(host);
  });
});

describe("the compiler", () => {
  const MISTAKES = {
    rows: "events([{ id: 1, name: 'zoe' }]);",
    promise: "html`<p>\u0024{Promise.resolve('a')}`;",
    promises: "html`<p>\u0024{[1].map(async (n) => n)}`;",
    uncalled: "html`<p>\u0024{() => 'a'}`;",
    body: "validate({ body: z.object({}) });",
  };
  const SOUND = {
    mapped: "events([{ id: 1 }].map((data) => ({ data }))); events(['a']);",
    values: "html`\u0024{1}\u0024{null}\u0024{[html`a`]}\u0024{JSON.parse('1')}\u0024{1 as unknown}`;",
    generic: "export const cell = <T extends string | number>(value: T) => html`<td>\u0024{value}`;",
    unbound: "export const cell = <T,>(value: T) => html`<td>\u0024{value}`;",
    relay: "export const relay = <T extends ServerSentEvent>(all: AsyncIterable<T>) => events(all);",
  };
  const head = 'import { events, html, type ServerSentEvent, validate } from "ratpack-ts";\nimport { z } from "zod";\n';
  let messages: string[];
  const about = (name) => messages.filter((message) => message.includes(`/${name}.mts(`)).join("\n");

  before(function () {
    this.timeout(120_000);
    const files = Object.entries({ ...MISTAKES, ...SOUND }).map(([name, text]) => [`${name}.mts`, head + text]);
    messages = compileFiles(Object.fromEntries(files)).split(/\n(?=\S)/);
  });

  for (const [name, text] of Object.entries(MISTAKES))
    it(`refuses ${text}`, () => expect(about(name)).not.to.equal(""));
  for (const [name, text] of Object.entries(SOUND)) it(`takes ${text}`, () => expect(about(name)).to.equal(""));
  it("names json as the part for a body", () => expect(about("body")).to.include("is json"));
});
