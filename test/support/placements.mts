// Every place that an app can be put in. Each gives a client that keeps to one connection, so that a
// request which leaves its connection stalled makes the next one hang. On HTTP/2 a call waits for its stream to close.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { PassThrough, Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import express4 from "express4";
import Koa2 from "koa2";
import { around } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { quietExpress, quietKoa } from "./frameworks.mjs";
import { afterTest } from "./hooks.mjs";
import { loggedApp } from "./kit.mjs";
import { session } from "./transports.mjs";
import { HOST, listen, serve } from "./wire.mjs";

const ignore = () => {};

/** `begin` gives a request's `upload`, a promise of its `response`, and a way to `cancel` it. */
function clientOf(begin) {
  const start = (line, headers = {}) => {
    const request = begin(...line.split(" "), headers);
    request.upload.on("error", ignore);
    request.response.catch(ignore);
    return request;
  };
  const call = async (line, { headers = {}, body = undefined } = {}) => {
    const { upload, response, closed } = start(line, headers);
    upload.end(body);
    const head = await response;
    const bytes = await buffer(head.body);
    await closed;
    return { status: head.status, headers: head.headers, bytes, text: `${bytes}` };
  };
  return { start, call };
}

function overHttp1(port) {
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  afterTest(() => agent.destroy());
  return clientOf((method, path, headers) => {
    const upload = http.request({ host: HOST, port, method, path, headers, agent });
    const response = once(upload, "response").then(([body]) => ({
      status: body.statusCode,
      headers: body.headers,
      body: body.on("error", ignore),
    }));
    return { upload, response, cancel: () => upload.destroy() };
  });
}

function overHttp2(url) {
  const client = session(url);
  return clientOf((method, path, headers) => {
    // `close(code)` would first end the upload, as if it were whole. A signal only resets the stream.
    const controller = new AbortController();
    const options = { signal: controller.signal, ...(headers["content-length"] && { endStream: false }) };
    const upload = client.request({ ":method": method, ":path": path, ...headers }, options);
    const response = new Promise((resolve, reject) => {
      // A loop over the stream itself would destroy it at the response's end, and so hide a stalled upload.
      const body = upload.pipe(new PassThrough()).on("error", ignore);
      upload.on("error", (error) => body.destroy(error));
      upload.on("response", (head) => resolve({ status: head[":status"], headers: head, body }));
      upload.on("close", () => reject(new Error(`The stream closed with code ${upload.rstCode} and no response`)));
    });
    const closed = new Promise((resolve) => upload.on("close", resolve));
    return { upload, response, closed, cancel: () => controller.abort() };
  });
}

function overFetch(app) {
  return clientOf((method, path, headers) => {
    const [upload, controller] = [new PassThrough(), new AbortController()];
    const body = method === "POST" || headers["content-length"] ? ReadableStream.from(upload) : undefined;
    const init = { method, headers, body, duplex: "half", signal: controller.signal };
    const response = app.fetch(new Request(`http://app.test${path}`, init)).then((answer) => ({
      status: answer.status,
      headers: Object.fromEntries(answer.headers),
      body: Readable.from(answer.body ?? []).on("error", ignore),
    }));
    return { upload, response, cancel: () => controller.abort() };
  });
}

const behindAround = (app) =>
  loggedApp().use(
    around(async (_ctx, next) => void (await next())),
    app,
  );
const behindKoa = (app) =>
  loggedApp().use(
    fromKoa((_ctx, next) => next()),
    app,
  );
const behindExpress = (app) =>
  loggedApp().use(
    fromExpress((_req, _res, next) => next()),
    app,
  );

const onHttp1 = async (app) => overHttp1(await listen(app));
const onHttp2 = async (app) => overHttp2((await serve(app, { http2: true })).url);

async function inKoaOnHttp2(app) {
  const server = http2.createServer(quietKoa().use(toKoa(app)).callback());
  afterTest(() => void server.close());
  await once(server.listen(0, HOST), "listening");
  return overHttp2(`http://${HOST}:${server.address().port}`);
}

const placements = {
  served: onHttp1,
  "behind an around link": (app) => onHttp1(behindAround(app)),
  "behind a Koa link": (app) => onHttp1(behindKoa(app)),
  "behind an Express link": (app) => onHttp1(behindExpress(app)),
  "in an Express 5 host": (app) => onHttp1(quietExpress().use(toExpress(app))),
  "in an Express 4 host": (app) => onHttp1(quietExpress(express4).use(toExpress(app))),
  "in a Koa 3 host": (app) => onHttp1(quietKoa().use(toKoa(app))),
  "in a Koa 2 host": (app) => onHttp1(quietKoa(Koa2).use(toKoa(app))),
  "in a Koa host on HTTP/2": inKoaOnHttp2,
  "on HTTP/2": onHttp2,
  "on HTTP/2 behind an Express link": (app) => onHttp2(behindExpress(app)),
  "on HTTP/2 behind a Koa link": (app) => onHttp2(behindKoa(app)),
  "under fetch": async (app) => overFetch(app),
  "under fetch behind a Koa link": async (app) => overFetch(behindKoa(app)),
};

/** Declares the same tests for each placement. `place(app)` gives a promise of the client. */
export function everywhere(title, declare) {
  describe(title, () => {
    for (const [name, place] of Object.entries(placements)) {
      const traits = {
        isKoaHost: /Koa.* host/.test(name),
        isHttp1: !/HTTP\/2|fetch/.test(name),
        // Express needs HTTP/1 objects, which only ratpack's own HTTP/2 server can give it.
        runsExpress: place !== inKoaOnHttp2,
      };
      describe(`${name}:`, () => declare(place, traits));
    }
  });
}
