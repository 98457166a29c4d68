// Sends requests, a part of them faulty, through native, Express and Koa links. Then closes under load.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { startSmallServer } from "./child.mjs";
import { clientFor } from "./faults-clients.mjs";

const [ROUNDS, CLIENTS] = [5, 32];
const SIDES = ["/native", "/express", "/koa", "/mixed"];

/** How many of every 25 requests are of each kind. */
const KINDS = [
  [11, async (client, side, n) => assert.equal(await client.call(`${side}/echo/${n}`), `200 ${n}`)],
  [6, async (client, side, n) => assert.equal(await client.call(`${side}/echo`, `{"n":"${n}"}`), `200 ${n}`)],
  [2, async (client, side) => assert.match(await client.call(`${side}/throw`), /^500 /)],
  [1, async (client, side) => assert.match(await client.call(`${side}/echo`, "{"), /^400 /)],
  [2, async (client, _side, n) => assert.match(await client.malformed(n), /^400 /)],
  [2, (client, side) => client.abortUpload(`${side}/echo`)],
  [1, (client, side) => client.abortDownload(`${side}/download`)],
];
// 25 turns and 4 sides have no common factor, so every kind meets every side.
const TURNS = KINDS.flatMap(([share, run]) => Array(share).fill(run));

const together = (work) => Promise.all(Array.from({ length: CLIENTS }, work));

export async function checkLoad(placement, isShort) {
  console.log(`Faulty requests: ${placement}`);
  const eachRound = isShort ? 200 : 4000;
  const server = await startSmallServer("faults-server.mjs", placement);
  const client = clientFor(placement, server.port);
  const heaps = [];
  let next = 0;
  for (let round = 1; round <= ROUNDS; round++) {
    await together(async () => {
      while (next < round * eachRound) {
        const n = next++;
        await TURNS[n % TURNS.length](client, SIDES[n % SIDES.length], n);
      }
    });
    const { heap, ...left } = await server.ask("measure");
    assert.deepEqual(left, { streams: 0, waiting: 0, accepted: 0, strayErrors: 0 });
    heaps.push(Number((heap / 1e6).toFixed(1)));
  }
  // A short run is all warm-up.
  assert.ok(isShort || heaps.at(-1) - heaps[1] < 1, `The heap grew by more than 1 MB after the warm-up: ${heaps}`);
  // A host closes its own server.
  const closing = placement.endsWith("host")
    ? {}
    : { "answered, of as many accepted": await closeUnderLoad(server, client) };
  client.close();
  server.stop();
  return [{ placement, requests: next, "warm heap, MB": heaps[1], "last heap, MB": heaps.at(-1), ...closing }];
}

async function closeUnderLoad(server, client) {
  let answered = 0;
  const loading = together(async (_, first) => {
    for (let n = first; n < first + 1000; n++) {
      const answer = await client.call(`/slow/${n}`).catch(() => undefined);
      if (!answer) return;
      assert.equal(answer, `200 ${n}`);
      answered++;
    }
  });
  await sleep(1000);
  const [{ accepted }] = await Promise.all([server.ask("close"), loading]);
  assert.equal(answered, accepted);
  return answered;
}
