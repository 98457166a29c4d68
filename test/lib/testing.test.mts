import { expect } from "chai";
import { App, reply } from "ratpack-ts";
import { TestApp } from "ratpack-ts/testing";

describe("TestApp", () => {
  const test = new TestApp(
    new App().use(async ({ req }) => {
      const seen = [req.method, req.url, req.header("content-type"), req.header("x-a"), await req.text()];
      return reply(null, { headers: { "x-seen": JSON.stringify(seen) } });
    }),
  );
  const seen = async (response) => JSON.parse((await response).headers.get("x-seen"));

  it("has every verb, and sends the path as it is", async () => {
    for (const verb of ["get", "head", "options", "trace", "post", "put", "patch", "delete"]) {
      expect(await seen(test[verb]("//a?b"))).to.eql([verb.toUpperCase(), "//a?b", null, null, ""]);
    }
  });

  it("sends an object as JSON, and other bodies as a web Request does", async () => {
    expect(await seen(test.post("/", { a: 1 }))).to.eql(["POST", "/", "application/json", null, '{"a":1}']);
    expect((await seen(test.put("/", new URLSearchParams({ a: "1" })))).slice(2)).to.eql([
      "application/x-www-form-urlencoded;charset=UTF-8",
      null,
      "a=1",
    ]);
  });

  it("adds headers to a copy, beneath a request's own", async () => {
    const marked = test.withHeaders({ "X-A": "common" });
    const own = new Request("http://localhost/", { headers: { "x-a": "own" } });
    const answers = await Promise.all([marked.get("/"), marked.dispatch(own), test.get("/")].map(seen));
    expect(answers.map((answer) => answer[3])).to.eql(["common", "own", null]);
  });
});
