// The two sides of a pair take short turns on one core, so that a drift in the machine's speed meets both.
// The one that waits is paused, and gets no CPU.
import assert from "node:assert/strict";
import { check } from "./check.mjs";
import { load } from "./load.mjs";
import { start } from "./process.mjs";

// The first connections to close make V8 throw away much of its compiled code. That has to be over before the measured turns.
const WARM_UP_TURNS = 5;
/** In seconds. */
export const SHORTEST_TURN = 0.2;

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** For each measure: both sides' medians, and the median, least and greatest of the turns' ratios. */
export async function duel(pair, plan) {
  const turns = [];
  // Fresh processes, since the compiler's luck in one can be worth a few percent. The sides take turns at being first.
  for (let n = 0; n < plan.starts; n++) {
    const inOrder = (both) => (n % 2 === 0 ? both : both.toReversed());
    turns.push(...(await takeTurns({ ...pair, sides: inOrder(pair.sides) }, plan)).map(inOrder));
  }
  const summary = (measure) => {
    const ratios = turns.map(([ours, theirs]) => ours[measure] / theirs[measure]);
    const sides = [0, 1].map((side) => median(turns.map((turn) => turn[side][measure])));
    return { sides, ratio: median(ratios), low: Math.min(...ratios), high: Math.max(...ratios) };
  };
  // The limit lets shadows through ten at a time, so a median of turns would not tell their rate.
  const ours = (measure) => turns.reduce((sum, [turn]) => sum + turn[measure], 0);
  const shadowRate = ours("shadows") / ours("seconds");
  return { rate: summary("rate"), p99: summary("p99"), rss: summary("rss"), shadowRate };
}

async function takeTurns(pair, plan) {
  const [servers, bodies, turns] = [[], [], []];
  try {
    for (const side of pair.sides) {
      const server = { ...(await start(plan.node, side)), secondsLoaded: 0 };
      servers.push(server);
      bodies.push(await check(server, pair));
      await warmUp(server, pair, pair.warmUp ?? plan.warmUp);
    }
    assert.equal(bodies[0], bodies[1], `The two sides of "${pair.label}" answer differently`);
    for (let n = 0; n < plan.turns; n++) {
      turns.push([await turn(servers[0], pair, plan.turn), await turn(servers[1], pair, plan.turn)]);
      plan.onTurn();
    }
    return turns;
  } finally {
    for (const server of servers) server.end();
  }
}

async function warmUp(server, pair, seconds) {
  const turns = Math.min(WARM_UP_TURNS, Math.floor(seconds / SHORTEST_TURN));
  for (let n = 0; n < turns; n++) await turn(server, pair, seconds / turns);
}

async function turn(server, pair, length) {
  server.resume();
  const before = await server.order("begin", server.secondsLoaded);
  const { requests, seconds, p99 } = await load(server, pair, length);
  const after = await server.order("finish");
  server.pause();
  server.secondsLoaded += seconds;
  const shadows = after.compared - before.compared;
  assert.ok(requests > 0, `${server.name} answered nothing in a turn`);
  assert.equal(after.differences, 0, `The shadows of ${server.name} differ`);
  if (server.isOurs && pair.shadows) assert.ok(after.compared > 0, `${server.name} ran no shadows`);
  return { rate: requests / (pair.feature ? after.cpu - before.cpu : seconds), p99, rss: after.rss, shadows, seconds };
}
