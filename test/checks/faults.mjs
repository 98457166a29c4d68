// Sends 200,000 requests, a part of them faulty, through native, Express and Koa links. Then closes under load.
import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { startServer } from "./child.mjs";

const [ROUNDS, EACH_ROUND, CLIENTS] = [10, 20_000, 32];
const HOST = "127.0.0.1";
const SIDES = ["/native", "/express", "/koa", "/mixed"];
const MALFORMED = [
  "GET /native/echo/%zz HTTP/1.1\r\nHost: a\r\nConnection: close",
  "NOT HTTP",
  "GET / HTTP/1.1\r\nBad Header",
  "GET / HTTP/1.1",
];

const server = await startServer("faults-server.mjs");
const agent = new http.Agent({ keepAlive: true });
const deadline = () => AbortSignal.timeout(30_000);

async function call(path, body) {
  const headers = { "content-type": "application/json" };
  const request = http.request({
    host: HOST,
    port: server.port,
    agent,
    path,
    method: body ? "POST" : "GET",
    headers,
    timeout: 30_000,
  });
  request.on("timeout", () => request.destroy(new Error(`${path} got no answer`)));
  const [response] = await once(request.end(body), "response");
  return `${response.statusCode} ${await text(response)}`;
}

async function dial(bytes, waitFor) {
  const socket = net.connect(server.port, HOST);
  socket.write(bytes);
  const [data] = await once(socket, waitFor, { signal: deadline() });
  if (waitFor === "connect") await sleep(2);
  socket.resetAndDestroy();
  return `${data}`;
}

const kinds = [
  ["healthy GET", 11, async (side, n) => assert.equal(await call(`${side}/echo/${n}`), `200 ${n}`)],
  ["healthy POST", 6, async (side, n) => assert.equal(await call(`${side}/echo`, `{"n":"${n}"}`), `200 ${n}`)],
  ["throwing handler", 2, async (side) => assert.equal(await call(`${side}/throw`), "500 Internal Server Error")],
  ["broken JSON", 1, async (side) => assert.match(await call(`${side}/echo`, "{"), /^400 /)],
  [
    "malformed request",
    2,
    async (_side, n) => assert.match(await dial(`${MALFORMED[n % 4]}\r\n\r\n`, "data"), /^HTTP\/1.1 400 /),
  ],
  [
    "aborted upload",
    2,
    (side) =>
      dial(
        `POST ${side}/echo HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 99\r\n\r\n{`,
        "connect",
      ),
  ],
  ["aborted download", 1, (side) => dial(`GET ${side}/download HTTP/1.1\r\nHost: a\r\n\r\n`, "data")],
];
// 25 turns and 4 sides have no common factor, so every kind meets every side.
const turns = kinds.flatMap(([name, share, run]) => Array(share).fill({ name, run }));
const clients = (work) => Promise.all(Array.from({ length: CLIENTS }, work));

const [sent, heaps] = [{}, []];
let next = 0;
for (let round = 1; round <= ROUNDS; round++) {
  await clients(async () => {
    while (next < round * EACH_ROUND) {
      const n = next++;
      const { name, run } = turns[n % turns.length];
      sent[name] = (sent[name] ?? 0) + 1;
      await run(SIDES[n % SIDES.length], n);
    }
  });
  const { heap, ...left } = await server.ask("measure");
  assert.deepEqual(left, { streams: 0, waiting: 0, accepted: 0, strayErrors: 0 });
  heaps.push(heap / 1e6);
  console.log(`${next} requests, heap ${heaps.at(-1).toFixed(1)} MB`);
}
console.table(sent);
assert.ok(heaps.at(-1) - heaps[1] < 1, "The heap grew by more than 1 MB after the warm-up");

let answered = 0;
const loading = clients(async () => {
  for (let sends = 0; sends < 1000; sends++) {
    const n = next++;
    const answer = await call(`/slow/${n}`).catch(() => undefined);
    if (!answer) return;
    assert.equal(answer, `200 ${n}`);
    answered++;
  }
});
await sleep(1000);
const [{ accepted }] = await Promise.all([server.ask("close"), loading]);
console.log(`Closed under load: ${accepted} requests accepted, ${answered} answered`);
assert.equal(answered, accepted);
server.stop();
