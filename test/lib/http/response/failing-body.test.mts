import { createReadStream } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { around, halt, pass, recover, reply } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { fail, folderOf, loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { listen, send } from "../../../support/wire.mjs";

const missingFile = () => createReadStream(join(folderOf({}), "missing"));
const recovered = () => recover(() => reply("recovered", { status: 503 }));

const WHOLE = {
  "a Map": () => new Map([["a", 1]]),
  "a Set": () => new Set([1]),
  "an iterator": () => [1].values(),
  URLSearchParams: () => new URLSearchParams("a=1"),
  FormData: () => new FormData(),
  "a BigInt": () => ({ id: 1n }),
  "a toJSON that throws": () => ({ toJSON: () => fail() }),
  "a promise in reply()": () => reply(Promise.resolve({ a: 1 })),
  "a promise in halt()": () => halt(Promise.resolve({ a: 1 })),
  "a promise in pass()": () => pass(Promise.resolve({ a: 1 })),
  "bad JSON in reply(req.json())": ({ req }) => reply(req.json()),
  "bad JSON in halt(req.json())": ({ req }) => halt(req.json()),
  "bad JSON in pass(req.json())": ({ req }) => pass(req.json()),
};
const STREAMED = {
  "a file that will not open": missingFile,
  "a generator that throws": async function* () {
    yield fail();
  },
  "a web stream that fails": () => new ReadableStream({ pull: () => fail() }),
  "a web stream that is locked": () => {
    const stream = new ReadableStream();
    stream.getReader();
    return stream;
  },
  "a stream of objects": () => Readable.from([{ a: 1 }]),
  "a stream that was destroyed": () => Readable.from(["a"]).destroy(),
  "an iterable that cannot begin": () => ({ [Symbol.asyncIterator]: () => fail() }),
};

everywhere("a body that fails before its first byte", (place, { isKoaHost }) => {
  for (const [kind, link] of Object.entries({ ...WHOLE, ...STREAMED })) {
    // A Koa host writes the body itself, and Koa 3 drops the connection of a stream that fails.
    it(`${kind} ${isKoaHost ? "is not sent as a success" : "goes to recover"}`, async () => {
      const { call } = await place(
        loggedApp()
          .post("/", link)
          .get("/", () => "alive")
          .use(recovered()),
      );
      const answer = call("POST /", { body: "{" });
      if (isKoaHost)
        expect(
          await answer.then(
            ({ status }) => status,
            () => 500,
          ),
        ).to.be.at.least(400);
      else expect(await answer).to.include({ status: 503, text: "recovered" });
      expect((await call("GET /")).text).to.equal("alive");
    });
  }

  it("is no failure if a link has mended it", async () => {
    const mend = around(async (_ctx, next) => {
      const res = await next();
      res.body = Object.fromEntries(res.body);
    });
    const { call } = await place(loggedApp().get("/", mend, WHOLE["a Map"]));
    expect((await call("GET /")).text).to.equal('{"a":1}');
  });

  it("gets an error page if the body from recover fails too", async () => {
    const { call } = await place(loggedApp().get("/", WHOLE["a Map"], recover(WHOLE["a Set"])));
    expect((await call("GET /")).status).to.equal(500);
  });
});

everywhere("a forgotten await", (place) => {
  const FORGOTTEN = {
    "of json()": ({ req }) => void req.json(),
    "of form()": ({ req }) => void req.form(),
    "of text()": ({ req }) => void req.text(),
    "of bytes()": ({ req }) => void req.bytes(),
    "in a field of the state": ({ req }) => pass({ body: req.json() }),
    "in a field of the body": ({ req }) => ({ body: req.json() }),
    "in a body that is assigned": around(async ({ req }, next) => {
      (await next()).body = req.json();
    }),
  };
  for (const [where, link] of Object.entries(FORGOTTEN)) {
    it(`${where} does not let a bad request end the process`, async () => {
      const { call } = await place(
        loggedApp()
          .post("/", link, () => sleep(5, "done"))
          .get("/", () => "alive"),
      );
      await call("POST /", { headers: { "content-encoding": "unknown" }, body: "{" });
      expect((await call("GET /")).text).to.equal("alive");
    });
  }
});

describe("a body that fails with no recover link", () => {
  for (const [kind, link] of Object.entries({ ...WHOLE, ...STREAMED })) {
    it(`${kind} goes to the error handlers of an Express host`, async () => {
      const host = quietExpress().use(toExpress(link), (_error, _req, res, _next) => res.status(503).send("host"));
      expect(await send(await listen(host), "POST /", { body: "{" })).to.include({ status: 503, text: "host" });
    });

    it(`${kind} is reported by a Koa host`, async () => {
      const host = quietKoa().use(toKoa(link));
      const reported = new Promise((resolve) => host.on("error", resolve));
      await send(await listen(host), "POST /", { body: "{" }).catch(() => {});
      expect(await reported).to.be.an("error");
    });
  }
});
