// Every way to reach an app. Each gives `call(line, { headers, body })`, which gives what `send` does.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { TestApp } from "ratpack-ts/testing";
import { afterTest } from "./hooks.mjs";
import { folderOf } from "./kit.mjs";
import { HOST, listen, serve } from "./wire.mjs";

let keys = null;

export function tls() {
  if (keys) return keys;
  const cwd = folderOf({});
  const subject = ["-subj", "/CN=app.test", "-addext", `subjectAltName=DNS:app.test,IP:${HOST}`];
  const output = ["-nodes", "-keyout", "key", "-out", "cert"];
  execFileSync("openssl", ["req", "-x509", "-newkey", "rsa:2048", ...subject, ...output], { cwd, stdio: "pipe" });
  keys = { key: readFileSync(join(cwd, "key")), cert: readFileSync(join(cwd, "cert")) };
  return keys;
}

export function session(url) {
  const client = http2.connect(url, url.startsWith("https") ? { ca: tls().cert } : {}).on("error", () => {});
  afterTest(() => client.destroy());
  return client;
}

const overHttp1 =
  (client, target) =>
  async (line, { headers = {}, body = undefined } = {}) => {
    const [method, path] = line.split(" ");
    const request = client.request({
      ...target,
      method,
      path,
      agent: false,
      headers: { host: "app.test", ...headers },
    });
    const [response] = await once(request.end(body), "response");
    const bytes = await buffer(response);
    return {
      status: response.statusCode,
      headers: response.headers,
      trailers: response.trailers,
      bytes,
      text: `${bytes}`,
    };
  };

export const overHttp2 =
  (client) =>
  async (line, { headers = {}, body = undefined } = {}) => {
    const [method, path] = line.split(" ");
    const pseudo = { ":method": method, ":path": path, ":authority": "app.test" };
    const stream = client.request({ ...pseudo, ...headers }, { endStream: body === undefined });
    const trailers = {};
    stream.on("trailers", (received) => Object.assign(trailers, received));
    if (body !== undefined) stream.end(body);
    const [head] = await once(stream, "response");
    const bytes = await buffer(stream);
    return { status: head[":status"], headers: head, trailers, bytes, text: `${bytes}` };
  };

const overFetch =
  (fetch) =>
  async (line, init = {}) => {
    const [method, path] = line.split(" ");
    const response = await fetch(new Request(`http://app.test${path}`, { method, ...init }));
    const headers = Object.fromEntries(response.headers);
    if (headers["set-cookie"]) headers["set-cookie"] = response.headers.getSetCookie();
    const bytes = Buffer.from(await response.arrayBuffer());
    return { status: response.status, headers, bytes, text: `${bytes}` };
  };

const overTls = async (app, options) =>
  overHttp1(https, { host: HOST, port: (await serve(app, { tls: tls(), ...options })).port, ca: tls().cert });

export const transports = {
  "HTTP/1.1": async (app) => overHttp1(http, { host: HOST, port: await listen(app) }),
  listener: async (app) => overHttp1(http, { host: HOST, port: await listen(app.listener) }),
  TLS: (app) => overTls(app, {}),
  "HTTP/2": async (app) => overHttp2(session((await serve(app, { http2: true })).url)),
  "HTTP/2 with TLS": async (app) => overHttp2(session((await serve(app, { http2: true, tls: tls() })).url)),
  "the TLS fallback of HTTP/2": (app) => overTls(app, { http2: true }),
  async "a Unix socket"(app) {
    const path = join(folderOf({}), "app.sock");
    await serve(app, { path });
    return overHttp1(http, { socketPath: path });
  },
  fetch: async (app) => overFetch(app.fetch),
  TestApp: async (app) => overFetch((request) => new TestApp(app).dispatch(request)),
};
