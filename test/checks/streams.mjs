// Streams 1 GiB from each kind of link, through Express and Koa links, to a reader that keeps stopping.
import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { setTimeout as sleep } from "node:timers/promises";
import { startServer } from "./child.mjs";

async function readSlowly(body) {
  let size = 0;
  await sleep(1000);
  for await (const { length } of body) {
    if ((size + length) >> 24 !== size >> 24) await sleep(20);
    size += length;
  }
  return size;
}

for (const place of ["served", "on HTTP/2", "in Express", "in Koa"]) {
  const server = await startServer("streams-server.mjs", place);
  const origin = `http://127.0.0.1:${server.port}`;
  const session = place === "on HTTP/2" ? http2.connect(origin) : undefined;
  for (const path of ["/native", "/express", "/koa"]) {
    const body = session?.request({ ":path": path }) ?? (await once(http.get(origin + path), "response"))[0];
    assert.equal(await readSlowly(body), 2 ** 30);
  }
  const peak = (await server.ask("peak")) / 1e6;
  console.log(`${place}: at most ${Math.round(peak)} MB resident`);
  assert.ok(peak < 150);
  session?.close();
  server.stop();
}
