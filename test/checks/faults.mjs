// Sends faulty requests and costly bodies to an app in each placement. `--short` sends a small share of them.
import { parseArgs } from "node:util";
import { checkBodies } from "./faults-bodies.mjs";
import { checkLoad } from "./faults-load.mjs";
import { PLACEMENTS } from "./faults-placements.mjs";

const { values } = parseArgs({ options: { short: { type: "boolean", default: false } } });

for (const check of [checkLoad, checkBodies]) {
  const rows = [];
  for (const placement of Object.keys(PLACEMENTS)) rows.push(...(await check(placement, values.short)));
  console.table(rows);
}
console.log(`Passed in ${Math.round(process.uptime())} s`);
