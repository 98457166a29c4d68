import { once } from "node:events";
import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { expect } from "chai";
import { App, HttpError, reply } from "ratpack-ts";
import { ask, eventually, fail, loggedApp, signal, stalled, through } from "../../../support/kit.mjs";
import { begin, listen, send } from "../../../support/wire.mjs";

describe("error pages", () => {
  for (const [kind, error, status, text, isLogged] of [
    ["an HttpError", new HttpError(429, "<b>slow</b>"), 429, "<b>slow</b>", false],
    ["an HttpError of 5xx", new HttpError(503, "resting"), 503, "resting", false],
    ["an HttpError with no message", new HttpError(401), 401, "", false],
    ["a status and expose", { statusCode: 409, expose: true, message: "taken" }, 409, "taken", false],
    ["a status alone", { status: 502, message: "private" }, 502, "Bad Gateway", true],
    [
      "a status that is no error's",
      { status: 200, expose: true, message: "private" },
      500,
      "Internal Server Error",
      true,
    ],
    ["a plain error", new Error("private"), 500, "Internal Server Error", true],
    ["a string", "private", 500, "Internal Server Error", true],
  ]) {
    it(`${kind} gives ${status}`, async () => {
      const app = loggedApp().get("/", () => Promise.reject(error));
      await ask(app).get("/").expect("content-type", "text/plain; charset=utf-8").expect(status, text);
      expect(app.errors).to.eql(isLogged ? [error] : []);
    });
  }

  it("HttpError has the shape of http-errors, and needs an error's status", () => {
    const error = new HttpError(404, "gone", { cause: 1, headers: new Headers({ a: "1" }) });
    expect(error).to.deep.include({ status: 404, statusCode: 404, expose: true, cause: 1, headers: { a: "1" } });
    expect(() => new HttpError(302)).to.throw(RangeError);
  });

  it("drops the headers that describe a body, except the error's own", async () => {
    const half = ({ resHeaders }) =>
      resHeaders.set("etag", '"1"') ?? new HttpError(416, "", { headers: { "content-range": "bytes */9" } });
    expect((await through(half).expect("content-range", "bytes */9")).headers).not.to.have.property("etag");
  });

  it("does not send the headers of an error that has no status", async () => {
    const { headers } = await through(() => fail("upstream", { headers: { authorization: "secret" } })).expect(500);
    expect(headers).not.to.have.property("authorization");
  });
});

describe("writing", () => {
  it("keeps a file name that is not ASCII, beside a body of bytes", async () => {
    const disposition = 'attachment; filename="café.txt"';
    const named = ({ resHeaders }) => void resHeaders.set("content-disposition", disposition);
    await through(named, () => Buffer.from("abc")).expect("content-disposition", disposition);
  });

  for (const [fault, link] of Object.entries({
    "JSON that cannot be written": () => ({ n: 1n }),
    "a file that cannot be opened": () =>
      reply(createReadStream("/no/such/file"), { headers: { "cache-control": "max-age=9" } }),
    "a stream of objects": () => Readable.from([{}]),
    "a status that is none": () => Object.assign(reply("a"), { status: 101 }),
  })) {
    it(`answers ${fault} with a clean 500`, async () => {
      expect((await through(link).expect(500, "Internal Server Error")).headers).not.to.have.property("cache-control");
    });
  }

  async function* halfway() {
    yield "first";
    fail();
  }
  for (const [fault, link] of Object.entries({
    fails: halfway,
    "is shorter than it declared": () => reply(Readable.from(["a"]), { headers: { "content-length": 9 } }),
    "is longer than it declared": () => reply(Readable.from(["a", "bc"]), { headers: { "content-length": 2 } }),
  })) {
    it(`logs and breaks off a stream that ${fault}`, async () => {
      const app = loggedApp().get("/", link);
      expect(await send(await listen(app), "GET /").catch(({ code }) => code)).to.equal("ECONNRESET");
      expect(app.errors).to.have.length(1);
    });
  }

  it("sends no body with 204 or 304", async () => {
    for (const status of [204, 304]) {
      const { headers } = await through(() => reply("body", { status })).expect(status, "");
      expect(headers).not.to.have.any.keys("content-length", "content-type");
    }
  });

  it("sends a large text whole", () => {
    const text = "é".repeat(4_000_000);
    return through(() => text)
      .expect("content-length", "8000000")
      .expect(text);
  });

  it("sends the head of an event stream before its first event", async () => {
    const events = new Readable({ read() {} });
    const port = await listen(
      new App().get("/", () => reply(events, { headers: { "content-type": "text/event-stream" } })),
    );
    const [response] = await once(begin(port, "GET /").end(), "response");
    events.push("data: 1\n\n");
    expect(`${await once(response, "data")}`).to.equal("data: 1\n\n");
  });

  it("releases any kind of stream when its client leaves", async () => {
    const [node, cancelled, returned] = [stalled(), signal(), signal()];
    const web = new ReadableStream({ start: (controller) => controller.enqueue("first"), cancel: cancelled.fire });
    async function* endless() {
      try {
        for (;;) yield "x".repeat(65_536);
      } finally {
        returned.fire();
      }
    }
    for (const body of [node, web, endless()]) {
      const [response] = await once(begin(await listen(new App().get("/", () => body)), "GET /").end(), "response");
      response.destroy();
    }
    await Promise.all([eventually(() => node.destroyed), cancelled, returned]);
  });

  it("goes through the methods that a wrapper around the listener has patched", async () => {
    const app = new App().get("/", () => "quiet");
    const port = await listen((req, res) => {
      const { end } = res;
      res.end = (text) => end.call(res.setHeader("x-length", res.getHeader("content-length")), text.toUpperCase());
      app.listener(req, res);
    });
    const { text, headers } = await send(port, "GET /");
    expect([text, headers["x-length"]]).to.eql(["QUIET", "5"]);
  });
});
