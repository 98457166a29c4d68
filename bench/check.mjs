// Checks a server's answer before it is timed.
import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { text } from "node:stream/consumers";
import { requestOf, urlOf } from "./load.mjs";

/** Gives the body, for comparing with the other side's. */
export async function check(server, pair) {
  const ask = pair.http2 ? askOnHttp2 : askOnHttp1;
  const { status, headers, body } = await (server.port
    ? ask(new URL(urlOf(server, pair)), pair)
    : server.order("call"));
  assert.equal(status, pair.feature?.status ?? 200, `${server.name} answered ${status}: ${body}`);
  if (pair.feature?.expected) assert.equal(body, pair.feature.expected, server.name);
  // Each side has an error page of its own.
  if (pair.product || pair.feature) return status === 200 ? body : status;
  assert.deepEqual(JSON.parse(body), { id: "42", name: "erik", admin: false }, server.name);
  assert.ok(!headers.etag && !headers["x-powered-by"], `${server.name} does extra work`);
  for (const header of [pair.header, server.isOurs && pair.ownHeader]) {
    assert.ok(!header || headers[header], `${server.name} skips its middleware`);
  }
  return body;
}

async function askOnHttp1(url, pair) {
  const { method, headers, body } = requestOf(pair);
  const request = http.request(url, { method, headers, agent: false }).end(body);
  const [response] = await once(request, "response");
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

async function askOnHttp2(url) {
  const session = http2.connect(url);
  const stream = session.request({ ":path": url.pathname });
  const [headers] = await once(stream, "response");
  return { status: headers[":status"], headers, body: await text(stream).finally(() => session.close()) };
}
