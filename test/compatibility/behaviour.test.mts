// What Express and Koa document of themselves, with no other package. Each case runs in the real framework and
// then in every placement, and the client must see the same.
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { everywhere, overHttp1 } from "../bridges/shared/placements.mjs";
import { expresses, koas, quietExpress, quietKoa } from "../support/frameworks.mjs";
import { fail, folderOf } from "../support/kit.mjs";

const root = folderOf({ "a.txt": "0123456789".repeat(10_000) });
const set = (target, fields) => void Object.assign(target, fields);

const expressCases = {
  "an empty answer": (_req, res) => res.end(),
  "an empty string": (_req, res) => res.send(""),
  "JSON of undefined": (_req, res) => res.json(undefined),
  "a 204 with a body": (_req, res) => res.status(204).send("dropped"),
  "a 205 with a body": (_req, res) => res.status(205).send("dropped"),
  "a 304 with a length": (_req, res) => res.writeHead(304, { "content-length": 5, "content-type": "a/b" }).end(),
  "a status with no name": (_req, res) => res.sendStatus(299),
  "a 404 of its own": (_req, res) => res.status(404).end(),
  "a body with no type": (_req, res) => res.end("<p>plain</p>"),
  "a stream with no type": (_req, res) => Readable.from(["a", "b"]).pipe(res),
  "a redirect": (_req, res) => res.redirect(301, "../é x"),
  "a choice of format": (_req, res) => res.format({ json: () => res.json(1), default: () => res.send("other") }),
  JSONP: (_req, res) => res.jsonp({ a: 1 }),
  cookies: (_req, res) => res.cookie("a", { b: 1 }).append("set-cookie", ["c=2"]).links({ next: "/2" }).vary("a").end(),
  "a file": (_req, res) => res.sendFile("a.txt", { root }),
  "a file and its callback": (_req, res) => res.sendFile("none", { root }, (error) => res.send(error?.code)),
  "a download": (_req, res) => res.download(`${root}/a.txt`, "文.txt"),
  "a Latin-1 header on a file": (_req, res) => res.set("x-name", "é").sendFile("a.txt", { root }),
  "a flat list of headers": (_req, res) => res.writeHead(200, ["x-a", "1", "x-b", "2"]).end("a"),
  "other encodings": (_req, res) => res.end("6869", "hex", void res.write("aGk=", "base64")),
  "a second end": (_req, res) => res.end("a").end(),
  "a status that is set too late": (_req, res) => set(res.send("a"), { statusCode: 500 }),
  "a header that is set too late": (_req, res) => {
    res.write("a");
    try {
      res.set("x-late", "1");
    } catch (error) {
      res.end(error.code);
    }
  },
  "a header that is set long after the first write": async (_req, res) => {
    res.write("a");
    await sleep(2);
    try {
      res.set("x-late", "1").end("no error");
    } catch (error) {
      res.end(error.code);
    }
  },
  "the flags between writes": async (_req, res) => {
    res.flushHeaders();
    await sleep(2);
    res.end(`${res.headersSent} ${res.writableEnded} ${res.finished} ${res.writable}`);
  },
  "a head long before the body": (_req, res) => setTimeout(() => res.end("a"), 2, res.writeHead(202)),
  "corked writes": (_req, res) => {
    res.cork();
    res.write("a");
    process.nextTick(() => res.end("b", res.uncork()));
  },
  "writes that wait for their callbacks": (_req, res) => res.write("a", () => res.write("", () => res.end("b"))),
  "a guard on res.finished": (_req, res) => {
    res.send("first");
    if (!res.finished) res.send("second");
  },
  "an error handler that checks headersSent": (_req, res, next) => next(new Error(`${res.status(418).headersSent}`)),
  "the request's fields": (req, res) =>
    res.json([req.baseUrl, req.path, req.query, req.params, req.subdomains, req.xhr, req.fresh, req.is("json")]),
};

const koaCases = {
  "a null body": (ctx) => set(ctx, { body: null }),
  "a null body under a 200": (ctx) => set(ctx, { body: null, status: 200 }),
  "a null body of type JSON": (ctx) => set(ctx, { type: "json", body: null }),
  "an empty string": (ctx) => set(ctx, { body: "" }),
  "a body of false": (ctx) => set(ctx, { body: false }),
  "a body of 0": (ctx) => set(ctx, { body: 0 }),
  "a Map": (ctx) => set(ctx, { body: new Map([[1, 2]]) }),
  "an object with toJSON": (ctx) => set(ctx, { body: new Date(0) }),
  "an object that changes after it is set": (ctx) => set(Object.assign(ctx, { body: {} }).body, { a: 1 }),
  "an object with another type": (ctx) => set(ctx, { body: { a: 1 }, type: "application/vnd.api+json" }),
  "an object with no type": (ctx) => Object.assign(ctx, { body: { a: 1 } }).remove("content-type"),
  "only a status": (ctx) => set(ctx, { status: 202 }),
  "a status and a type": (ctx) => set(ctx, { status: 202, type: "json" }),
  "a 404 with a body": (ctx) => set(ctx, { status: 404, body: "none" }),
  "a 205 with a body": (ctx) => set(ctx, { body: "dropped", status: 205 }),
  "a body after a 204": (ctx) => set(ctx, { status: 204, body: "dropped" }),
  "a stream with a length": (ctx) => set(ctx, { body: Readable.from(["a", "b"]), length: 2 }),
  "a redirect": (ctx) => ctx.redirect("/é x"),
  "a redirect with a body": (ctx) => set(ctx, { status: 301, moved: ctx.redirect("/a"), body: "moved" }),
  "an attachment": (ctx) => set(ctx, { named: ctx.attachment("文.csv"), body: "a" }),
  "a head that is flushed first": (ctx) => {
    set(ctx, { status: 200, type: "text" });
    ctx.flushHeaders();
    ctx.body = Readable.from(["a", "b"]);
  },
  "a head that is flushed before text": (ctx) => {
    ctx.status = 201;
    ctx.flushHeaders();
    ctx.body = "text";
  },
  "a raw write and then a body": (ctx) => {
    ctx.status = 200;
    ctx.res.write("raw ");
    ctx.body = "body";
  },
  "a raw end": (ctx) => void ctx.res.end("raw"),
  "a raw status and a body": (ctx) => set(ctx, { body: "a" }, set(ctx.res, { statusCode: 201 })),
  "the request's fields": (ctx) =>
    set(ctx, { body: [ctx.href, ctx.query, ctx.subdomains, ctx.idempotent, ctx.status, ctx.writable, ctx.state] }),
  "an error that it catches": async (ctx) =>
    set(ctx, { body: await (async () => fail())().catch((error) => error.message), status: 400 }),
};

const koa3Cases = {
  "a Blob": (ctx) => set(ctx, { body: new Blob(["a"], { type: "a/b" }) }),
  "a web stream": (ctx) => set(ctx, { body: new Blob(["a"]).stream() }),
  "a Response": (ctx) => set(ctx, { body: new Response("a", { status: 201, headers: { "x-a": "1" } }) }),
};

const FRAMING = /^(date|connection|keep-alive|transfer-encoding|content-length|x-powered-by)$/;
const REQUESTS = [
  ["GET", {}],
  ["HEAD", {}],
  ["GET", { range: "bytes=2-5", "if-none-match": "*" }],
];

async function answersOf({ call }, cases) {
  const answers = {};
  for (const [at, name] of Object.keys(cases).entries()) {
    for (const [method, sent] of REQUESTS) {
      const hang = new Promise((resolve) => setTimeout(resolve, 1000, "no answer").unref());
      const answer = call(`${method} /${at}?callback=f&a=1&a=2`, { headers: sent }).then(
        ({ status, headers, text }) => {
          // A Koa host takes the type off an answer that can have no body.
          const { "content-type": _, ...untyped } = headers;
          const shown = [204, 205, 304].includes(status) ? untyped : headers;
          const lines = Object.entries(shown).filter(([header]) => !FRAMING.test(header));
          return JSON.stringify([status, lines.sort(), text.length, text.slice(0, 200)]);
        },
      );
      answers[`${name}, ${method} ${Object.keys(sent)}`] = await Promise.race([answer, hang]).catch(() => "broken off");
    }
  }
  return answers;
}

function compare(title, cases, appOf, bridge, options = {}) {
  let real = null;
  everywhere(title, async (place) => {
    real ??= await answersOf(await overHttp1(appOf()), cases);
    const answers = await answersOf(await place((app) => app.use(bridge(appOf())), options), cases);
    const faults = Object.keys(real)
      .filter((name) => answers[name] !== real[name])
      .map((name) => `${name}: ${answers[name]}, not ${real[name]}`);
    expect(faults.length, `\n${faults.join("\n")}\n`).to.equal(0);
  });
}

for (const [name, express] of expresses) {
  const appOf = () => {
    const app = quietExpress(express);
    for (const [at, handler] of Object.values(expressCases).entries()) app.get(`/${at}`, handler);
    return app.use((error, _req, res, next) => (res.headersSent ? next(error) : res.send(error.message)));
  };
  compare(`${name}'s ways to answer`, expressCases, appOf, fromExpress);
}

for (const [name, Koa] of koas) {
  const cases = name === "Koa 3" ? { ...koaCases, ...koa3Cases } : koaCases;
  const appOf = () => quietKoa(Koa).use((ctx) => Object.values(cases)[ctx.path.slice(1)](ctx));
  // In Express, the home app would add its ETags.
  compare(`${name}'s ways to answer`, cases, appOf, fromKoa, { etag: false });
}
