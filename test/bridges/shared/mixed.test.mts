// Random chains of every kind of link. In the environment, SEED and CHAINS choose others and more of them,
// and CHAIN=koa,text runs that one.
import { Readable } from "node:stream";
import { setImmediate as turn } from "node:timers/promises";
import { expect } from "chai";
import compression from "compression";
import timeout from "connect-timeout";
import session from "express-session";
import koaCompress from "koa-compress";
import { around, HttpError, recover, reply } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { expresses, koas, quietExpress, quietKoa } from "../../support/frameworks.mjs";
import { fail, seeded, stalled } from "../../support/kit.mjs";
import { placements } from "./placements.mjs";

// Every answer is its name a thousand times over, so that a mixed or damaged one shows.
const textOf = (name) => `${name};`.repeat(1000);
const piecesOf = (name) => [textOf(name).slice(0, 7), textOf(name).slice(7, 2000), textOf(name).slice(2000)];
const streamOf = (name) => Readable.from(piecesOf(name), { objectMode: false });
const PLAIN = { headers: { "content-type": "text/plain" } };
const set = (target, fields) => void Object.assign(target, fields);

const failsAtOnce = () => new Readable({ read: () => fail() });

/** Resolves when some answer is on its way to the client, or none can be any more. */
async function answerHasBegun(res) {
  const { socket } = res.req;
  while (!(res.headersSent && socket.bytesWritten > 0) && !socket.destroyed) await turn();
  await turn();
}

function failsHalfway(res) {
  const stream = stalled(textOf("half"));
  return stream.once("data", () => answerHasBegun(res).then(() => stream.destroy(new Error("boom")))).pause();
}

function writeAll(res, name, afterEach = () => {}) {
  res.statusCode = 200;
  res.setHeader("content-type", "text/plain");
  for (const piece of piecesOf(name)) afterEach(res.write(piece));
  res.end();
}

const each = (frameworks, name, make) =>
  Object.fromEntries(frameworks.map(([version, framework]) => [`${name}${version.at(-1)}`, make(framework)]));
const expressApps = (name, handler) =>
  each(expresses, name, (express) => fromExpress(quietExpress(express).use(handler)));
const koaApps = (name, middleware) => each(koas, name, (Koa) => fromKoa(quietKoa(Koa).use(middleware)));

const passing = {
  waits: () => turn(),
  reads: ({ req }) => req.text().then(() => {}),
  around: around((_ctx, next) => next()),
  slowAround: around((_ctx, next) => next().then(() => turn())),
  express: fromExpress((_req, _res, next) => setImmediate(next)),
  connect: fromConnect((_req, res, next) => next(void res.setHeader("x-connect", "1"))),
  compression: fromExpress(compression()),
  session: fromExpress(session({ secret: "test", resave: false, saveUninitialized: true })),
  longTimeout: fromExpress(timeout("1h")),
  patchesSend: fromExpress((_req, res, next) => next(set(res, { send: res.send.bind(res) }))),
  patchesJson: fromExpress((_req, res, next) => {
    const { json } = res;
    next(set(res, { json: (value) => json.call(res, { ...value, patched: true }) }));
  }),
  koa: fromKoa((ctx, next) => next().then(() => ctx.set("x-koa", "1"))),
  koaCompress: fromKoa(koaCompress()),
  ...expressApps("passingExpress", (_req, _res, next) => next()),
  ...koaApps("passingKoa", (_ctx, next) => next()),
};
const answering = {
  text: () => textOf("text"),
  json: () => ({ text: textOf("json") }),
  stream: () => reply(streamOf("stream"), PLAIN),
  webStream: () => new Response(new Blob(piecesOf("web")).stream(), PLAIN),
  streamUnder204: () => reply(failsAtOnce(), { status: 204 }),
  streamUnder304: () => reply(streamOf("unsent"), { status: 304 }),
  expressText: fromExpress((_req, res) => res.send(textOf("express"))),
  expressJson: fromExpress((_req, res) => res.json({ text: textOf("expressJson") })),
  expressStream: fromExpress((_req, res) => streamOf("piped").pipe(res.type("text"))),
  expressWrites: fromExpress((_req, res) => writeAll(res, "writes")),
  expressFlushes: fromExpress((_req, res) => writeAll(res, "flushes", () => res.flush?.())),
  expressStreamUnder304: fromExpress((_req, res) => streamOf("unsent").pipe(res.status(304))),
  connectWrites: fromConnect((_req, res) => setImmediate(() => writeAll(res, "connect"))),
  koaText: fromKoa((ctx) => set(ctx, { body: textOf("koa") })),
  koaJson: fromKoa((ctx) => set(ctx, { body: { text: textOf("koaJson") } })),
  koaStream: fromKoa((ctx) => set(ctx, { type: "text", body: streamOf("koaStream") })),
  koaStreamUnder204: fromKoa((ctx) => set(ctx, { body: streamOf("unsent"), status: 204 })),
  ...expressApps("answeringExpress", (_req, res) => res.send(textOf("expressApp"))),
  ...koaApps("answeringKoa", (ctx) => set(ctx, { body: textOf("koaApp") })),
};
/** These write past every link that waits outside them, as they do in Koa. */
const writingRaw = {
  rawBefore: fromKoa((ctx) => writeAll(Object.assign(ctx, { respond: false }).res, "rawBefore")),
  rawAfter: fromKoa((ctx) => set(ctx, { respond: writeAll(ctx.res, "rawAfter") ?? false })),
  rawPipe: fromKoa((ctx) => void streamOf("rawPipe").pipe(Object.assign(ctx, { respond: false }).res.writeHead(200))),
};
const upsetting = {
  throws: () => fail(),
  refuses: () => new HttpError(403, textOf("refused")),
  expressFails: fromExpress((_req, _res, next) => next(new Error("boom"))),
  expressTimesOut: fromExpress([timeout(1), () => {}]),
  koaThrowsLate: fromKoa((_ctx, next) => next().then(() => fail())),
  aroundThrowsLate: around((_ctx, next) => next().then(() => fail())),
  replaces: around((_ctx, next) => next().then(() => textOf("replaced"))),
  edits: around((_ctx, next) => next().then((res) => set(res, { body: textOf("edited") }))),
  koaMakes304: fromKoa((ctx, next) => next().then(() => set(ctx, { status: 304 }))),
  catches: around((_ctx, next) => next().catch(() => textOf("caught"))),
  koaCatches: fromKoa((ctx, next) => next().catch(() => set(ctx, { status: 502, body: textOf("koaCaught") }))),
  recovers: recover(() => textOf("recovered")),
  expressHandles: fromExpress((_error, _req, res, _next) => res.status(500).send(textOf("handled"))),
  ...koaApps("failingKoa", (ctx) => ctx.throw(409)),
};
const failingBodies = {
  hasNoJson: () => ({ count: 1n }),
  streamFails: () => reply(failsAtOnce(), PLAIN),
  streamFailsHalfway: ({ raw }) => reply(failsHalfway(raw), PLAIN),
  koaStreamFails: fromKoa((ctx) => set(ctx, { type: "text", body: failsAtOnce() })),
  expressBreaksOff: fromExpress((_req, res) => {
    res.type("text").write(textOf("half"));
    answerHasBegun(res).then(() => res.destroy());
  }),
};
const links = { ...passing, ...answering, ...writingRaw, ...upsetting, ...failingBodies };

const hasAny = (names, group) => names.some((name) => name in group);

function goesWrongWithoutRatpack(names) {
  // Both hear the one timeout and report it, and Express hangs up at the second report.
  if (names.includes("longTimeout") && names.includes("expressTimesOut")) return true;
  // koa-compress leaves the client waiting if its source fails.
  if (names.includes("koaCompress") && names.includes("koaStreamFails")) return true;
  // The length of an earlier body cuts a raw answer short.
  return hasAny(names, writingRaw) && (hasAny(names, answering) || hasAny(names, failingBodies));
}

function chainsOf(seed, count) {
  const { pick, some } = seeded(seed);
  const nameIn = (...groups) => pick(Object.keys(pick(groups)));
  const chains = Array.from({ length: count }, () => [
    ...some(0, 5, () => nameIn(passing, passing, passing, upsetting)),
    ...some(0, 2, () => nameIn(answering, answering, answering, answering, upsetting, writingRaw, failingBodies)),
    "waits",
  ]);
  return chains.filter((names) => !goesWrongWithoutRatpack(names));
}

const WHOLE = /^(\{"text":")?(\w+;)\2{999}("(,"patched":true)?\})?$/;
const PAGE =
  /^(Not Found|Internal Server Error|Conflict|Service Unavailable|Response timeout|<!DOCTYPE html>.*<\/html>\n)$/s;

/** What the client saw, in a line. Of an error or 404 page that is only the status, since a host writes its own. */
async function outcomeOf(call, line) {
  const hang = new Promise((resolve) => setTimeout(resolve, 2000, "no answer").unref());
  const request = { headers: { "accept-encoding": "gzip" }, body: "body" };
  const answer = await Promise.race([call(line, request), hang]).catch((error) =>
    `${error.code}`.startsWith("Z_") ? "damaged gzip" : "broken off",
  );
  if (typeof answer === "string") return answer;
  const { status, headers, text } = answer;
  if (status >= 400 && (PAGE.test(text) || text === textOf("refused"))) return `${status} page`;
  if (status === 204 || status === 304) return `${status} ${text === "" ? "empty" : "damaged"}`;
  const body = WHOLE.test(text) ? text.replace(/(\w+;)\1+/, "$1") : `damaged ${text.length} ${text.slice(0, 30)}`;
  const marks = ["x-koa", "x-connect", "set-cookie"].filter((name) => name in headers);
  // A body that a link puts in place of an Express host's page keeps that page's type.
  return [status, status >= 400 ? "" : headers["content-type"], body, ...marks].join(" ");
}

/** Whether a Koa host has met an error in its own way, in place of a page. */
function isHostsOwn(place, names, outcome, whenServed) {
  // If a stream fails before its first byte, Koa 3 hangs up.
  if (place === "in Koa 3" && hasAny(names, failingBodies) && outcome === "broken off") return true;
  // If an error comes once the head has gone, Koa lets the writer finish.
  return (
    place.startsWith("in Koa") && hasAny(names, writingRaw) && whenServed === "broken off" && outcome.startsWith("200")
  );
}

describe("random chains of native, Express and Koa links", () => {
  const chains = process.env.CHAIN
    ? process.env.CHAIN.split(" ").map((names) => names.split(","))
    : chainsOf(Number(process.env.SEED ?? 31), Number(process.env.CHAINS ?? 100));
  const outcomesIn = async (place) => {
    const { call } = await place((app) => {
      for (const [at, names] of chains.entries()) app.post(`/${at}`, ...names.map((name) => links[name]));
    });
    const outcomes = [];
    for (const at of chains.keys()) outcomes.push(await outcomeOf(call, `POST /${at}`));
    return outcomes;
  };
  const [[, served], ...others] = placements;
  let expected = null;

  it("give one whole answer when served", async () => {
    expected = await outcomesIn(served);
    const faults = chains.flatMap((names, at) => {
      const mayBreak = hasAny(names, failingBodies) || hasAny(names, writingRaw);
      const isWrong =
        /damaged|no answer/.test(expected[at]) ||
        (expected[at] === "broken off" && !mayBreak) ||
        (names.every((name) => name in passing) && expected[at] !== "404 page");
      return isWrong ? [`${names}: ${expected[at]}`] : [];
    });
    expect(faults.length, `\n${faults.join("\n")}\n`).to.equal(0);
  });

  for (const [name, place] of others) {
    it(`give the same answer ${name}`, async () => {
      expected ??= await outcomesIn(served);
      const outcomes = await outcomesIn(place);
      const faults = chains.flatMap((names, at) =>
        outcomes[at] === expected[at] || isHostsOwn(name, names, outcomes[at], expected[at])
          ? []
          : [`${names}: ${outcomes[at]}, but when served ${expected[at]}`],
      );
      expect(faults.length, `\n${faults.join("\n")}\n`).to.equal(0);
    });
  }
});
