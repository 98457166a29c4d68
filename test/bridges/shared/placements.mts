// Every place in which an app can run. Placement must change nothing, so a test of a bridge runs in each.
import { once } from "node:events";
import http2 from "node:http2";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { around } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { expresses, koas, quietExpress, quietKoa } from "../../support/frameworks.mjs";
import { afterTest } from "../../support/hooks.mjs";
import { loggedApp } from "../../support/kit.mjs";
import { session } from "../../support/transports.mjs";
import { begin, HOST, listen, serve } from "../../support/wire.mjs";

/**
 * `open` gives the head, the body as a stream, and `leave`, which hangs up. `call` gives the whole answer, with
 * its text decompressed. Both take `"METHOD /path"` and `{ headers, body }`, where the body may be a stream.
 */
function clientOf(start) {
  const open = (line, { headers = {}, body = undefined } = {}) => start(...line.split(" "), headers, body);
  const call = async (line, request = {}) => {
    const { status, headers, body } = await open(line, request);
    const bytes = await buffer(body);
    const isZipped = headers["content-encoding"] === "gzip" && bytes.length > 0;
    return { status, headers, text: `${isZipped ? gunzipSync(bytes) : bytes}` };
  };
  return { open, call };
}

const upload = (body, request) => (body instanceof Readable ? body.pipe(request) : request.end(body));

/** A client of a ratpack, Express or Koa app. */
export async function overHttp1(target) {
  const port = await listen(target);
  return clientOf(async (method, path, headers, body) => {
    const request = begin(port, `${method} ${path}`, { host: "app.test", ...headers });
    const [response] = await once(upload(body, request), "response");
    response.on("error", () => {});
    return { status: response.statusCode, headers: response.headers, body: response, leave: () => request.destroy() };
  });
}

/** A client of a ratpack or Koa app. */
export async function overHttp2(target) {
  const client = session(target.serve ? (await serve(target, { http2: true })).url : await listenOnHttp2(target));
  return clientOf(async (method, path, headers, body) => {
    const pseudo = { ":method": method, ":path": path, ":authority": "app.test" };
    const stream = client.request({ ...pseudo, ...headers }, { endStream: body === undefined }).on("error", () => {});
    if (body !== undefined) upload(body, stream);
    const closed = once(stream, "close").then(() => Promise.reject(new Error("The stream closed with no response")));
    const [{ ":status": status, ...head }] = await Promise.race([once(stream, "response"), closed]);
    return { status, headers: head, body: stream, leave: () => stream.close(http2.constants.NGHTTP2_CANCEL) };
  });
}

async function listenOnHttp2(koa) {
  const server = http2.createServer(koa.callback()).listen(0, HOST);
  afterTest(() => void server.close());
  await once(server, "listening");
  return `http://${HOST}:${server.address().port}`;
}

export async function overFetch(app) {
  return clientOf(async (method, path, headers, given) => {
    const body = given instanceof Readable ? Readable.toWeb(given) : given && Buffer.from(given);
    const request = new Request(`http://app.test${path}`, { method, headers, body, duplex: "half" });
    const response = await app.fetch(request, { ip: HOST });
    const head = Object.fromEntries(response.headers);
    if (head["set-cookie"]) head["set-cookie"] = response.headers.getSetCookie();
    const stream = (response.body ? Readable.fromWeb(response.body) : Readable.from([])).on("error", () => {});
    afterTest(() => void stream.destroy());
    return { status: response.status, headers: head, body: stream, leave: () => stream.destroy() };
  });
}

const aroundLink = () => around((_ctx, next) => next());
const koaLink = () => fromKoa((_ctx, next) => next());

/**
 * Each is an async function of `(build, options)`, where `build` adds links to a new app that has those options.
 * It gives a client, with the errors that the app has logged. A host trusts a proxy if the options do.
 */
const placement =
  (connect, first = undefined) =>
  async (build, options = {}) => {
    const app = loggedApp(options);
    if (first) app.use(first());
    build(app);
    return { ...(await connect(app, options.trustProxy ?? false)), errors: app.errors };
  };

const inExpress = (express) => (app, trust) =>
  overHttp1(quietExpress(express).disable("x-powered-by").set("trust proxy", trust).use(toExpress(app)));
const inKoa = (Koa, connect) => (app, proxy) => connect(quietKoa(Koa, { proxy }).use(toKoa(app)));

export const placements = Object.entries({
  served: placement(overHttp1),
  "behind an around link": placement(overHttp1, aroundLink),
  "behind a Koa link": placement(overHttp1, koaLink),
  ...Object.fromEntries(expresses.map(([name, express]) => [`in ${name}`, placement(inExpress(express))])),
  ...Object.fromEntries(koas.map(([name, Koa]) => [`in ${name}`, placement(inKoa(Koa, overHttp1))])),
  "on HTTP/2": placement(overHttp2),
  "on HTTP/2 behind an around link": placement(overHttp2, aroundLink),
  "under fetch": placement(overFetch),
  "under fetch behind a Koa link": placement(overFetch, koaLink),
});

/** Express links cannot run in these. */
export const koaHostsOnHttp2 = koas.map(([name, Koa]) => [`in ${name} on HTTP/2`, placement(inKoa(Koa, overHttp2))]);

/** One test for each placement. */
export function everywhere(title, test, places = placements) {
  describe(title, () => {
    for (const [name, place] of places) it(name, () => test(place, name));
  });
}

/** Collects a body as it comes, in `text`. */
export function reading(body) {
  const read = { text: "" };
  body.on("data", (chunk) => {
    read.text += chunk;
  });
  return read;
}
