import { EventEmitter, on, once } from "node:events";
import http from "node:http";
import { PassThrough } from "node:stream";
import { text } from "node:stream/consumers";
import { expect } from "chai";
import compression from "compression";
import { createParser } from "eventsource-parser";
import compress from "koa-compress";
import { around, events, halt, html, reply } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { waiters } from "../../../support/frameworks.mjs";
import { afterTest } from "../../../support/hooks.mjs";
import { eventually, loggedApp, seeded, signal, through } from "../../../support/kit.mjs";
import { hosts, places } from "../../../support/places.mjs";
import { session } from "../../../support/transports.mjs";
import { begin, connect, HOST, listen, send, serve } from "../../../support/wire.mjs";

function parse(stream) {
  const seen = [];
  const onEvent = ({ event, id, data }) => seen.push([event, id, data]);
  createParser({ onEvent, onRetry: (retry) => seen.push(retry), onError: (error) => seen.push(error) }).feed(stream);
  return seen;
}

/** A source that gives these items, and then answers neither `next` nor `return`. */
function quiet(...items) {
  const never = new Promise(() => {});
  const source = { asked: 0, released: 0, [Symbol.asyncIterator]: () => iterator };
  const iterator = {
    next: () => (source.asked++ < items.length ? Promise.resolve({ value: items[source.asked - 1] }) : never),
    return: () => ++source.released && never,
  };
  return source;
}

const appOf = (source, options = {}) => loggedApp().get("/", () => events(source, options));

describe("events", () => {
  for (const [name, place] of places) {
    it(`reach a real parser as they were given, ${name}`, async () => {
      const items = [
        " one\n\nevent: forged\r\ndata: two\r",
        "",
        { event: "tick", id: 0, data: { n: "1\n" }, retry: 1500.4 },
        { event: "a\ndata: b", id: "c\r\0d", retry: "1\ndata: e", data: null },
        { event: "ping" },
        html`<p>${"<"}</p>`,
      ];
      const call = await place(appOf(items).get("/halt", () => halt(events(["last"]))));
      const { headers, text } = await call("GET /");
      expect(headers).to.include({ "content-type": "text/event-stream; charset=utf-8", "x-accel-buffering": "no" });
      expect(parse(text).map((one) => (Array.isArray(one) ? one.filter((field) => field !== undefined) : one))).to.eql([
        [" one\n\nevent: forged\ndata: two\n"],
        [""],
        1500,
        ["tick", "0", '{"n":"1\\n"}'],
        ["a data: b", "c  d", "null"],
        ["ping", ""],
        ["<p>&lt;</p>"],
      ]);
      expect((await call("GET /halt")).text).to.equal("data: last\n\n");
    });

    it(`release the source of a HEAD unread, ${name}`, async () => {
      const source = quiet("first");
      expect(await (await place(appOf(source)))("HEAD /")).to.include({ status: 200, text: "" });
      await eventually(() => source.released === 1);
      expect(source.asked).to.equal(0);
    });
  }

  it("let no text forge a field or an event", async () => {
    const { pick, some } = seeded(12);
    const noise = () => some(1, 6, () => pick(["\n", "\r", "\0", " ", ":", "data", "id: ", "retry: 1", "é"])).join("");
    const items = some(300, 300, () => ({ event: `e${noise()}`, id: `i${noise()}`, data: noise() }));
    const oneLine = (field) => field.replace(/[\r\n\0]/g, " ");
    expect(parse((await send(await listen(appOf(items)), "GET /")).text)).to.eql(
      items.map(({ event, id, data }) => [oneLine(event), oneLine(id), data.replace(/\r\n?/g, "\n")]),
    );
  });

  for (const [name, host] of hosts) {
    it(`beat, and release the source when the client leaves, ${name}`, async () => {
      const source = quiet();
      const port = await listen(host(appOf(source, { heartbeat: 5 })));
      const peer = connect(port, "GET / HTTP/1.1", "Host: app.test", "", "");
      await eventually(() => peer.text.split(":\n\n").length > 3);
      peer.socket.destroy();
      await eventually(() => source.released > 0);
      expect(source).to.include({ asked: 1, released: 1 });
    });

    it(`end, with their connection, when a Node server closes, ${name}`, async () => {
      const source = quiet("first");
      const target = host(appOf(source));
      const server = http.createServer({ keepAliveTimeout: 60_000 }, target.listener ?? target.callback?.() ?? target);
      afterTest(() => server.close().closeAllConnections());
      await once(server.listen(0, HOST), "listening");
      const peer = connect(server.address().port, "GET / HTTP/1.1", "Host: app.test", "", "");
      await peer.heard("first");
      await once(server.close(), "close");
      await peer.heard("\r\n0\r\n\r\n");
      expect(source.released).to.equal(1);
    });

    it(`break the response when the source fails, ${name}`, async () => {
      const heard = signal();
      async function* source() {
        yield "first";
        await heard;
        throw new Error("boom");
      }
      const [response] = await once(begin(await listen(host(appOf(source()))), "GET /").end(), "response");
      response.once("data", heard.fire);
      expect((await once(response, "error"))[0].code).to.equal("ECONNRESET");
    });
  }

  for (const [name, links] of [
    ["HTTP/2", []],
    ["HTTP/2 behind an Express link", [fromExpress((_req, _res, next) => next())]],
  ]) {
    it(`stop when the client leaves or the server closes, on ${name}`, async () => {
      const sources = [quiet("first"), quiet("first")];
      const app = loggedApp().get("/:at", ...links, ({ params }) => events(sources[params.at]));
      const server = await serve(app, { http2: true });
      const client = session(server.url);
      const [left, stayed] = ["/0", "/1"].map((path) => client.request({ ":path": path }));
      await Promise.all([once(left, "data"), once(stayed, "response")]);
      left.destroy();
      await eventually(() => sources[0].released === 1);
      const [received] = await Promise.all([text(stayed), server.close({ deadline: 60_000 })]);
      expect([received, sources[1].released]).to.eql(["data: first\n\n", 1]);
    });
  }

  const between = { alone: [], "behind an Express link": [fromExpress((_req, _res, next) => next())] };
  for (const [name, links] of [
    ...Object.entries(between),
    ...waiters.map(([kind, make]) => [`behind ${kind}`, [make()]]),
  ]) {
    for (const http2 of [false, true]) {
      it(`abort the request's signal when the server closes, ${name}, on HTTP/${http2 ? 2 : 1}`, async () => {
        const bus = new EventEmitter();
        async function* news(signal) {
          yield "first";
          for await (const [item] of on(bus, "news", { signal })) yield item;
        }
        const app = loggedApp().get("/", ...links, ({ req }) => events(news(req.signal)));
        const server = await serve(app, { http2 });
        const received = http2
          ? text(session(server.url).request())
          : fetch(server.url).then((answer) => answer.text());
        await eventually(() => bus.listenerCount("news") === 1);
        await server.close();
        expect([await received, bus.listenerCount("news")]).to.eql(["data: first\n\n", 0]);
      });

      it(`abort a signal that is first read after the server has closed, ${name}, on HTTP/${http2 ? 2 : 1}`, async () => {
        const [source, seen] = [quiet("first"), []];
        const app = loggedApp().get("/", ...links, ({ req }) => seen.push(req) && events(source));
        const server = await serve(app, { http2 });
        const body = http2 ? session(server.url).request() : (await fetch(server.url)).body;
        const received = text(body);
        await eventually(() => seen.length === 1);
        await server.close();
        await received;
        expect(seen[0].signal.aborted).to.equal(true);
      });
    }
  }

  it("stop when the body of a fetch is cancelled", async () => {
    const source = quiet("first");
    const reader = (await appOf(source).fetch(new Request("http://app.test/"))).body.getReader();
    expect(Buffer.from((await reader.read()).value).toString()).to.equal("data: first\n\n");
    await reader.cancel();
    await eventually(() => source.released === 1);
  });

  it("end at once if they begin while the server is closing", async () => {
    const [arrived, closing] = [signal(), signal()];
    const late = async () => {
      arrived.fire();
      await closing;
      return events(quiet());
    };
    const server = await serve(loggedApp().get("/", late));
    const answer = send(server.port, "GET /");
    await arrived;
    const closed = server.close({ deadline: 60_000 });
    closing.fire();
    expect(await answer).to.include({ status: 200, text: "" });
    await closed;
  });

  it("lose no event that comes between heartbeats", async () => {
    const source = new PassThrough({ objectMode: true });
    const peer = connect(await listen(appOf(source, { heartbeat: 2 })), "GET / HTTP/1.1", "Host: app.test", "", "");
    for (const word of ["one", "two"]) {
      peer.text = "";
      await peer.heard(":\n\n");
      source.write(word);
      await peer.heard(`data: ${word}\n\n`);
    }
    peer.socket.destroy();
    await eventually(() => source.destroyed);
  });

  it("are not held back by a compressor", async () => {
    for (const link of [fromExpress(compression({ threshold: 0 })), fromKoa(compress({ threshold: 0 }))]) {
      const port = await listen(loggedApp().use(link, appOf(quiet("first"))));
      await connect(port, "GET / HTTP/1.1", "Host: app.test", "Accept-Encoding: gzip", "", "").heard("data: first");
    }
  });

  it("release a source that is replaced, or returned too late", async () => {
    const emitter = new EventEmitter();
    const subscribe = () => events(on(emitter, "news"));
    await through(subscribe, () => "other");
    const [timedOut, returned] = [signal(), signal()];
    await through(
      around((_ctx, next) => Promise.race([next(), "too slow"])),
      () => timedOut.then(subscribe).finally(returned.fire),
    );
    timedOut.fire();
    await returned;
    await eventually(() => emitter.listenerCount("news") === 0);
  });

  it("yield to a link's own status and headers", async () => {
    const link = () => reply(events(["a"]), { status: 201, headers: { "cache-control": "private" } });
    const { status, headers } = await send(await listen(loggedApp().get("/", link)), "GET /");
    expect([status, headers["cache-control"]]).to.eql([201, "private"]);
  });

  it("log an item that would be lost, with the fix", async () => {
    for (const item of [{ id: 1, name: "Ada" }, ["text"], 7, null]) {
      const app = appOf([item]);
      await send(await listen(app), "GET /").catch(() => {});
      await eventually(() => app.errors.length > 0);
      expect(app.errors[0].message).to.include("{ data: value }");
    }
  });

  it("refuse bad arguments", () => {
    for (const source of [async function* () {}, "text", null]) expect(() => events(source)).to.throw("an iterable");
    expect(() => events([], { heartbeat: -1 })).to.throw("milliseconds");
  });
});

describe("events that are ready together", () => {
  const chunksOf = async (source) => {
    const response = await loggedApp()
      .get("/", () => events(source))
      .fetch(new Request("http://localhost/"));
    return response.body.pipeThrough(new TextDecoderStream()).getReader();
  };

  it("go out in one chunk, which does not wait for a later event", async () => {
    const later = signal();
    const reader = await chunksOf(
      (async function* () {
        yield* ["a", "b"];
        await later;
        yield "c";
      })(),
    );
    expect((await reader.read()).value).to.equal("data: a\n\ndata: b\n\n");
    later.fire();
    expect((await reader.read()).value).to.equal("data: c\n\n");
  });
});
