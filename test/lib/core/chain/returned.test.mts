import { Readable, Stream } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { promiseHooks } from "node:v8";
import { expect } from "chai";
import { App, compose, halt, pass, recover, redirect, reply } from "ratpack-ts";
import { ask, eventually, fail, loggedApp, stalled, through } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

const TEXT = "text/plain; charset=utf-8";
const JSON_TYPE = "application/json; charset=utf-8";
const BYTES = "application/octet-stream";

async function* letters() {
  yield "a";
  yield Buffer.from("b");
}

function oldStream() {
  const stream = new Stream();
  setImmediate(() => stream.emit("data", "ab") && stream.emit("end"));
  return stream;
}

describe("what a link returns", () => {
  for (const [kind, link, status, type, text] of [
    ["a string", () => "<p>é</p>", 200, TEXT, "<p>é</p>"],
    ["an empty string", () => "", 200, TEXT, ""],
    ["a view of bytes", () => new Uint8Array([0, 97, 98]).subarray(1), 200, BYTES, "ab"],
    ["an ArrayBuffer", () => new Uint8Array([97, 98]).buffer, 200, BYTES, "ab"],
    ["a Node stream", () => Readable.from(["a", "b"]), 200, BYTES, "ab"],
    ["a stream that can only pipe", oldStream, 200, BYTES, "ab"],
    ["a web stream", () => new Blob(["ab"]).stream(), 200, BYTES, "ab"],
    ["an async iterable", letters, 200, BYTES, "ab"],
    ["a Blob", () => new Blob(["a,b"], { type: "text/csv" }), 200, "text/csv", "a,b"],
    ["a web Response", () => Response.json([1], { status: 201 }), 201, "application/json", "[1]"],
    ["reply()", () => reply({ a: 1 }, { status: 202 }), 202, JSON_TYPE, '{"a":1}'],
    ["reply() of a number", () => reply(42), 200, JSON_TYPE, "42"],
    ["null", () => null, 204, undefined, ""],
    ["an object that looks like a response", () => ({ status: 404 }), 200, JSON_TYPE, '{"status":404}'],
    ["an object with no prototype", () => Object.create(null), 200, JSON_TYPE, "{}"],
    ["an array", () => [1], 200, JSON_TYPE, "[1]"],
  ]) {
    it(`${kind} is the response, at once or from a promise`, async () => {
      const port = await listen(new App().get("/sync", link).get("/async", async () => link()));
      for (const path of ["/sync", "/async"]) {
        const answer = await send(port, `GET ${path}`);
        expect([answer.status, answer.headers["content-type"], answer.text]).to.eql([status, type, text]);
      }
    });
  }

  it("nothing, the context and pass() go on, and pass() merges", () =>
    through(
      () => {},
      (ctx) => ctx,
      () => pass({ a: 1, b: 1 }),
      async () => pass({ b: 2 }),
      ({ state }) => state,
    ).expect({ a: 1, b: 2 }));

  it("pass() ignores __proto__", () =>
    through(
      () => pass(JSON.parse('{"__proto__":{"admin":true}}')),
      ({ state }) => `${state.admin}`,
    ).expect("undefined"));

  it("a 2xx response can be changed, or replaced", async () => {
    const edit = async ({ res }) => {
      res.body.push(res.headers.get("content-type"));
      res.status = 201;
    };
    await through(() => [], edit).expect(201, [JSON_TYPE]);
    await through(
      () => "draft",
      ({ res }) => ({ was: res.body }),
    ).expect(200, { was: "draft" });
  });

  it("a status of 300 or more, or halt(), ends the chain", async () => {
    const behind = () => fail("the guard was overrun");
    await through(() => reply("no", { status: 401 }), behind).expect(401, "no");
    await through(async () => redirect("/login"), behind).expect(302);
    await through(() => halt("cached"), behind).expect(200, "cached");
  });

  it("an error, returned, thrown or rejected, runs only the recover links", async () => {
    for (const link of [() => new Error("boom"), () => fail(), async () => fail(), () => halt(new Error("boom"))]) {
      await through(
        link,
        () => halt("overrun"),
        recover((error) => error.message),
      ).expect(200, "boom");
    }
  });

  it("a falsy throw is still a failure", async () => {
    await through(
      () => Promise.reject(undefined),
      () => "overrun",
    ).expect(500);
  });

  for (const value of [false, true, 0, 401, 1n, () => {}, compose(), new App()]) {
    it(`${typeof value} ${value} fails, and names the link`, async () => {
      const isAdmin = () => value;
      const app = loggedApp().get("/", isAdmin, () => "secret");
      await ask(app).get("/").expect(500, "Internal Server Error");
      expect(app.errors[0].message).to.include('"isAdmin"');
    });
  }

  it("one reply can answer many requests, and takes nothing from one to the next", async () => {
    const same = reply("same", { headers: { "x-count": "0" } });
    const app = new App().get(
      "/",
      () => same,
      ({ res }) => res.headers.append("x-count", "1"),
    );
    for (const _time of [1, 2]) await ask(app).get("/").expect("x-count", "0, 1");
  });

  it("a stream that is replaced or never sent is destroyed, but only after it has fed its successor", async () => {
    for (const later of [
      ({ res }) => res && "other",
      () => "stopped",
      ({ res }) => res && fail(),
      ({ res }) => void Object.assign(res, { body: "other" }),
    ]) {
      const stream = stalled();
      await through(() => stream, later);
      await eventually(() => stream.destroyed);
    }
    const source = Readable.from(["a", "b"]);
    const loud = ({ res }) =>
      reply(
        res.body.map((text) => text.toUpperCase()),
        { headers: { "content-type": "text/plain" } },
      );
    await through(() => source, loud).expect("AB");
  });

  it("a stream that fails while a later link runs does not end the process", () => {
    const stream = stalled();
    return through(
      () => stream,
      ({ res }) => res.body.destroy(new Error("boom")) && sleep(5),
    ).expect(500);
  });

  it("sync links make no promise", () => {
    let [made, stop] = [0, null];
    const start = () => {
      stop = promiseHooks.onInit(() => made++);
    };
    return through(
      start,
      () => pass({}),
      compose(() => "draft"),
      ({ res }) => stop() ?? (res && { made }),
    ).expect({ made: 0 });
  });
});
