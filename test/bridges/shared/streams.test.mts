import { once } from "node:events";
import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import koaCompress from "koa-compress";
import koaJson from "koa-json";
import { reply } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { koas, quietKoa } from "../../support/frameworks.mjs";
import { eventually, fail, folderOf, loggedApp, signal, stalled } from "../../support/kit.mjs";
import { everywhere, koaHostsOnHttp2, overHttp1, placements } from "./placements.mjs";

const all = [...placements, ...koaHostsOnHttp2];
const encode = (text) => new TextEncoder().encode(text);

/** Each gives one chunk and then nothing, and calls `stopped` when it is told to stop. */
const quiet = {
  "Node stream": (stopped) => stalled().on("close", stopped),
  "web stream": (stopped) => new ReadableStream({ start: (out) => out.enqueue(encode("first")), cancel: stopped }),
  Response: (stopped) => new Response(quiet["web stream"](stopped)),
  iterator(stopped) {
    const values = [{ value: "first" }];
    const next = async () => values.pop() ?? new Promise(() => {});
    return { [Symbol.asyncIterator]: () => ({ next, return: async () => ({ done: true, value: stopped() }) }) };
  },
};

const failing = {
  "a file that is not there": () => createReadStream(`${folderOf({})}/none`),
  "a Node stream that fails later": () => {
    const stream = stalled();
    setTimeout(() => stream.destroy(new Error("boom")), 2);
    return stream;
  },
  "a web stream that has failed": () => new ReadableStream({ start: (out) => out.error(new Error("boom")) }),
  "a web stream that fails to cancel": () => new ReadableStream({ cancel: () => fail() }),
};

describe("a native stream", () => {
  for (const [kind, make] of Object.entries(quiet)) {
    everywhere(
      `that is a quiet ${kind} is stopped when the client leaves`,
      async (place) => {
        const stopped = signal();
        const { open } = await place((app) => app.use(() => make(() => stopped.fire())));
        const { body, leave } = await open("GET /");
        await once(body, "data");
        leave();
        await stopped;
      },
      all,
    );
  }

  for (const [fault, chunks] of Object.entries({ longer: ["abc", "defgh"], shorter: ["abc"] })) {
    everywhere(
      `that is ${fault} than its length never passes for whole`,
      async (place) => {
        const route = () => reply(Readable.from(chunks), { headers: { "content-length": "5" } });
        const { call } = await place((app) => app.use(route));
        const { status } = await call("GET /").catch(() => ({ status: "broken" }));
        expect(status).to.be.oneOf(["broken", 500]);
      },
      all,
    );
  }

  everywhere("that fails behind Koa middleware that pipes it does not leave the client waiting", async (place) => {
    const route = () => reply(failing["a file that is not there"](), { headers: { "content-type": "text/plain" } });
    const { call } = await place((app) => app.use(fromKoa(koaCompress()), route));
    const answer = call("GET /", { headers: { "accept-encoding": "gzip" } }).catch(() => ({ status: "broken" }));
    const { status } = await Promise.race([answer, sleep(1500, { status: "no answer" }, { ref: false })]);
    expect(status).to.be.oneOf(["broken", 404, 500]);
  });

  everywhere("of objects reaches Koa middleware that serialises it", async (place) => {
    async function* generate() {
      yield* [{ id: 1 }, { id: 2 }];
    }
    const { call } = await place((app) =>
      app
        .use(fromKoa(koaJson({ pretty: false })))
        .get("/stream", () => Readable.from(generate()))
        .get("/generator", generate),
    );
    for (const path of ["/stream", "/generator"]) {
      const { text, headers } = await call(`GET ${path}`);
      expect(JSON.parse(text), path).to.eql([{ id: 1 }, { id: 2 }]);
      expect(headers["content-type"], path).to.match(/^application\/json/);
    }
  });

  for (const [name, Koa] of koas) {
    it(`of objects reaches middleware of a ${name} host that serialises it`, async () => {
      const app = loggedApp().use(() => Readable.from([{ id: 1 }]));
      const { call } = await overHttp1(quietKoa(Koa).use(koaJson()).use(toKoa(app)));
      expect(JSON.parse((await call("GET /")).text)).to.eql([{ id: 1 }]);
    });
  }

  everywhere("of text is left alone by Koa middleware that serialises objects", async (place) => {
    const route = () => reply(Readable.from(["a", "b"]), { headers: { "content-type": "text/plain" } });
    const { call } = await place((app) => app.use(fromKoa(koaJson()), route));
    expect((await call("GET /")).text).to.equal("ab");
  });

  everywhere(
    "of objects that nothing serialises is an error",
    async (place) => {
      const { call } = await place((app) => app.get("/", () => Readable.from([{ id: 1 }])).get("/next", () => "next"));
      expect((await call("GET /").catch(() => ({ status: "broken" }))).status).to.be.oneOf(["broken", 500]);
      expect((await call("GET /next")).text).to.equal("next");
    },
    all,
  );
});

describe("under a 204 or 304", () => {
  const setStatus = (ctx, next) => next().then(() => Object.assign(ctx, { status: Number(ctx.query.status) }));
  const ways = {
    "that the route gives": (make) => [({ req }) => reply(make(), { status: Number(req.url.slice(-3)) })],
    "that Koa code sets over a native body": (make) => [fromKoa(setStatus), () => make()],
    "that Koa code sets over a body that passed Express code": (make) => [
      fromKoa(setStatus),
      fromExpress((_req, _res, next) => next()),
      () => make(),
    ],
  };
  for (const [way, linksOf] of Object.entries(ways)) {
    everywhere(`${way}, a stream that fails is not heard of`, async (place) => {
      const { call } = await place((app) => {
        for (const [at, make] of Object.values(failing).entries()) app.get(`/${at}`, ...linksOf(make));
      });
      for (const [at, kind] of Object.keys(failing).entries()) {
        for (const status of [204, 304]) {
          expect(await call(`GET /${at}?status=${status}`), kind).to.include({ status, text: "" });
        }
      }
      await sleep(10); // An error that no one listens for would now fail the test.
    });

    everywhere(`${way}, a stream is closed`, async (place) => {
      const source = stalled();
      const { call } = await place((app) => app.use(...linksOf(() => source)));
      await call("GET /?status=304");
      await eventually(() => source.destroyed);
    });
  }
});
