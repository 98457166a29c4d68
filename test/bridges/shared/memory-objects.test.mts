// On HTTP/2 and under `fetch`, middleware gets a request, a response and a socket that are only in memory.
// Node's own, on a real HTTP/1 connection, are the judge of them.
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { fromExpress } from "ratpack-ts/express";
import { quietExpress } from "../../support/frameworks.mjs";
import { loggedApp, signal } from "../../support/kit.mjs";
import { overFetch, overHttp1, overHttp2 } from "./placements.mjs";

const REQUEST = { headers: { "content-length": "4", "x-one": "1", cookie: "a=1" }, body: "body" };

/** What `look` gives when it is Express middleware. `connect` makes the client. */
async function seenBy(look, connect) {
  const seen = signal();
  const handler = (req, res) => seen.fire((async () => look(req, res))().finally(() => res.end()));
  const client = await connect(handler);
  client.call("POST /a?b=1", REQUEST).catch(() => {});
  return seen;
}

const inNode = (handler) => overHttp1(quietExpress().disable("x-powered-by").use(handler));

/** The type of each public member, inherited or not. */
function membersOf(object) {
  const members = {};
  for (let level = object; level !== Object.prototype; level = Object.getPrototypeOf(level)) {
    for (const name of Object.getOwnPropertyNames(level)) {
      if (name[0] !== "_") members[name] = object[name] === null ? "null" : typeof object[name];
    }
  }
  return members;
}

/** Node's notes on its parser and its TCP handle, and the means to dial out. No middleware has a use for them. */
const NOT_FOR_MIDDLEWARE =
  /^req\.joinDuplicateHeaders$|^socket\.(parser|readableFlowing|connect|[gs]etTypeOfService|autoSelectFamilyAttemptedAddresses)$/;
/** A web request has no ports, and no address but the one that it is given. */
const UNKNOWN_TO_FETCH = /^socket\.(local(Address|Family|Port)|remotePort)$/;

const pick = (object, names) => Object.fromEntries(names.split(" ").map((name) => [name, object[name]]));
const RESPONSE_FLAGS = "headersSent finished writable writableEnded writableFinished destroyed closed";
const REQUEST_FLAGS = "complete aborted readable readableEnded destroyed";

function codeOf(action) {
  try {
    return void action();
  } catch (error) {
    return error.code;
  }
}

const looks = {
  "the request's line and headers": (req) => [
    pick(req, "method url upgrade trailers trailersDistinct rawTrailers statusCode"),
    [req.headers, req.headersDistinct].map((headers) => pick(headers, "host x-one cookie content-length")),
    req.rawHeaders[req.rawHeaders.indexOf("x-one") + 1],
  ],
  "the links between the objects": (req, res) => [
    [req.connection, req.client, res.socket, res.connection].map((socket) => socket === req.socket),
    res.req === req,
    req.socket._httpMessage === res,
    typeof req.socket.server.on,
  ],
  "the socket's state": ({ socket }) =>
    pick(
      socket,
      "readable writable destroyed connecting pending readyState remoteAddress remoteFamily encrypted allowHalfOpen",
    ),
  "the socket's methods that give it back": ({ socket }) =>
    [socket.setNoDelay(true), socket.setKeepAlive(true), socket.setTimeout(0), socket.unref(), socket.ref()].map(
      (result) => result === socket,
    ),
  "the request's flags once it is read": async (req) => [await text(req), await sleep(2), pick(req, REQUEST_FLAGS)],
  "the response's flags at each stage": async (_req, res) => {
    const stages = [pick(res, RESPONSE_FLAGS)];
    res.write("a");
    stages.push(pick(res, RESPONSE_FLAGS));
    await once(res.end(), "close");
    return [...stages, pick(res, RESPONSE_FLAGS), res.socket === null];
  },
  "the order of the response's events": async (_req, res) => {
    const events = [];
    for (const name of ["prefinish", "finish", "close"]) res.on(name, () => events.push(name));
    res.write("a", () => events.push("written"));
    await once(
      res.end(() => events.push("ended")),
      "close",
    );
    return events;
  },
  "the head as it was sent": (_req, res) => {
    res.set("x-a", "1").writeHead(201, "Made", { "x-b": ["2", "3"] });
    return [pick(res, "statusCode statusMessage"), res.get("x-a"), res.get("x-b"), typeof res._header];
  },
  "the errors of a second head": (_req, res) => {
    res.writeHead(200);
    return [() => res.writeHead(200), () => res.setHeader("a", "1"), () => res.removeHeader("a")].map(codeOf);
  },
  "the errors of bad arguments": (_req, res) =>
    [() => res.write(1), () => res.setHeader("a b", "1"), () => res.addTrailers({ a: "\n" })].map(codeOf),
  "the count of bytes": async (req, res) => {
    await text(req);
    await new Promise((resolve) => res.write("é".repeat(1000), resolve));
    return [req.socket.bytesRead >= 4, req.socket.bytesWritten >= 2000];
  },
  "a timeout on the response": async (req, res) => {
    const socket = await new Promise((resolve) => res.setTimeout(5, resolve));
    return [socket === req.socket, socket.timeout, socket.destroyed];
  },
  "a timeout that no one listens for": async (req, res) => {
    req.setTimeout(5);
    await once(res, "close");
    return [req.socket.destroyed, res.writableFinished];
  },
  "a timeout that is taken back": async ({ socket }) => {
    socket.setTimeout(1).setTimeout(0);
    await sleep(10);
    return socket.destroyed;
  },
  "the errors of a bad timeout": ({ socket }) => [-1, "soon"].map((time) => codeOf(() => socket.setTimeout(time))),
  "a socket that is destroyed": async (req, res) => {
    req.socket.destroy();
    await once(res, "close");
    await sleep(2);
    return [pick(req, "destroyed aborted"), pick(res, RESPONSE_FLAGS), pick(req.socket, "writable readyState")];
  },
};

for (const [place, connect] of Object.entries({ "on HTTP/2": overHttp2, "under fetch": overFetch })) {
  describe(`the request, response and socket ${place}`, () => {
    const inMemory = (handler) => connect(loggedApp().use(fromExpress(handler)));

    it("have every member that Node's have, of the same type", async () => {
      const look = (req, res) =>
        Object.entries({ req, res, socket: req.socket }).flatMap(([owner, object]) =>
          Object.entries(membersOf(object)).map(([name, type]) => [`${owner}.${name}`, type]),
        );
      const members = new Map(await seenBy(look, inMemory));
      const differences = (await seenBy(look, inNode))
        .filter(([name]) => !NOT_FOR_MIDDLEWARE.test(name) && !(connect === overFetch && UNKNOWN_TO_FETCH.test(name)))
        .filter(([name, type]) => type !== "undefined" && members.get(name) !== type)
        .map(([name, type]) => `${name} is ${members.get(name)}, not ${type}`);
      expect(differences.length, differences.join("; ")).to.equal(0);
    });

    for (const [subject, look] of Object.entries(looks)) {
      it(`agree with Node's on ${subject}`, async () => {
        expect(await seenBy(look, inMemory)).to.eql(await seenBy(look, inNode));
      });
    }
  });
}
