import { once } from "node:events";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { around, reply } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import { fromExpress } from "ratpack-ts/express";
import { fail, loggedApp, signal } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";

const endless = (stop) => ({
  [Symbol.asyncIterator]: () => ({ next: () => sleep(1, { done: false, value: "tick" }), return: stop }),
});

const BAD_ENDINGS = {
  "return() throws": (stop) => endless(stop),
  "return() rejects": (stop) => endless(async () => stop()),
  "finally block throws": async function* (stop) {
    try {
      for (;;) yield await sleep(1, "tick");
    } finally {
      stop();
    }
  },
  "cancel() throws": (stop) =>
    new ReadableStream({ pull: async (queue) => queue.enqueue(await sleep(1, "tick")), cancel: stop }),
  "destroy() throws": (stop) =>
    new Readable({
      read() {
        setTimeout(() => this.push("tick"), 1);
      },
      destroy: stop,
    }),
};

everywhere("a streamed response", (place, { runsExpress }) => {
  const withAlive = (...links) =>
    place(
      loggedApp()
        .get("/it", ...links)
        .get("/", () => "alive"),
    );

  for (const [fault, make] of Object.entries(BAD_ENDINGS)) {
    it(`whose ${fault} is released when the client leaves, and does no harm`, async () => {
      const released = signal();
      const { start, call } = await withAlive(() => make(() => fail(released.fire())));
      const { upload, response, cancel } = start("GET /it");
      upload.end();
      await once((await response).body, "data");
      cancel();
      await released;
      expect((await call("GET /")).text).to.equal("alive");
    });
  }

  for (const [fault, second] of Object.entries({
    throws: () => fail(),
    "gives a number": () => 1,
    "gives null": () => null,
  })) {
    it(`that ${fault} halfway does not look whole`, async () => {
      const { call } = await withAlive(async function* () {
        yield "first";
        await sleep(5);
        yield second();
      });
      expect(
        await call("GET /it").then(
          ({ text }) => text,
          () => "broken off",
        ),
      ).to.equal("broken off");
      expect((await call("GET /")).text).to.equal("alive");
    });
  }

  const TRAILERS = {
    "a connection trailer": { connection: "close", te: "gzip", "keep-alive": "1" },
    "two lines of a single trailer": { etag: ["a", "b"] },
  };
  for (const [kind, trailers] of Object.entries(TRAILERS)) {
    it(`with ${kind} is sent`, async () => {
      const { call } = await withAlive(() => reply("body", { trailers }));
      expect((await call("GET /it")).text).to.equal("body");
    });

    if (!runsExpress) continue;
    it(`from Express with ${kind} is sent`, async () => {
      const { call } = await withAlive(
        fromExpress((_req, res) => {
          res.write("body");
          res.addTrailers(trailers);
          res.end();
        }),
      );
      expect((await call("GET /it")).text).to.equal("body");
    });
  }

  const BAD_TRAILERS = { throw: () => fail(), reject: async () => fail(), "have a line break": () => ({ a: "a\nb" }) };
  for (const [fault, trailers] of Object.entries(BAD_TRAILERS)) {
    it(`whose trailers ${fault} does no harm`, async () => {
      const { call } = await withAlive(() => reply("body", { trailers }));
      await call("GET /it").catch(() => {});
      expect((await call("GET /")).text).to.equal("alive");
    });
  }

  if (!runsExpress) return;
  it("keeps every chunk that Express middleware writes or pipes", async () => {
    const chunks = ["a", "b".repeat(100_000), "c"];
    const app = loggedApp()
      .get(
        "/piped",
        fromExpress((_req, res) => void Readable.from(chunks).pipe(res)),
      )
      .get(
        "/written",
        fromExpress((_req, res) => {
          for (const chunk of chunks) res.write(chunk);
          res.end();
        }),
      );
    const { call } = await place(app);
    for (const line of ["GET /piped", "GET /written"])
      expect((await call(line)).text === chunks.join(""), line).to.equal(true);
  });
});

everywhere("a head", (place) => {
  it("may announce trailers that its response cannot have", async () => {
    const announce = ({ resHeaders }) => void resHeaders.set("trailer", "x-sum");
    const app = loggedApp()
      .use(announce)
      .get("/", () => "body")
      .get("/error", () => fail())
      .get("/empty", () => reply(null, { status: 204 }))
      .get("/stream", () => Readable.from(["body"]));
    const { call } = await place(app);
    const statuses = {
      "GET /": 200,
      "HEAD /": 200,
      "HEAD /stream": 200,
      "GET /error": 500,
      "GET /empty": 204,
      "GET /missing": 404,
    };
    for (const [line, status] of Object.entries(statuses)) expect((await call(line)).status, line).to.equal(status);
  });

  const LATE_CALLS = {
    setHeaders: (res) => res.setHeaders?.(new Map([["x-late", "1"]])),
    setHeader: (res) => res.setHeader("x-late", "1"),
    appendHeader: (res) => res.appendHeader("x-late", "1"),
    removeHeader: (res) => res.removeHeader("x-late"),
    writeHead: (res) => res.writeHead(200, { "x-late": "1" }),
    flushHeaders: (res) => res.flushHeaders(),
    addTrailers: (res) => res.addTrailers({ "x-late": "1" }),
    writeContinue: (res) => res.writeContinue(),
    writeEarlyHints: (res) => res.writeEarlyHints({ link: "</a.css>; rel=preload" }),
    write: (res) => res.write("late"),
  };
  for (const [name, late] of Object.entries(LATE_CALLS)) {
    it(`that a timeout has sent is not harmed by a late ${name}()`, async () => {
      const entered = signal();
      const timeout = around((_ctx, next) =>
        Promise.race([next(), entered.then(() => reply("slow", { status: 503 }))]),
      );
      const slow = fromConnect((_req, res) => entered.fire(res));
      const { call } = await place(
        loggedApp()
          .get("/slow", timeout, slow)
          .get("/", () => "alive"),
      );
      expect(await call("GET /slow")).to.include({ status: 503, text: "slow" });
      const res = await entered;
      late(res);
      res.end("late");
      expect((await call("GET /")).text).to.equal("alive");
    });
  }
});
