// Reads the command line, and picks the pairs.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { NODES } from "./install.mjs";
import { SHORTEST_TURN } from "./measure.mjs";
import { pairs } from "./pairs.mjs";

const USAGE = `npm run bench -- [NAME...] [options]

A NAME is a row's whole name, or else any part of one, or a group. With none, everything runs.
  targets          the rows that have a floor on Node 24, but for the products
  features         everyday features, beside Fastify with its own plugins
  products         the real products
  floors           every row that has a floor on the chosen Node
  costs            the cost of one shadow and of the status page, and type-check time

  --node 24        ${Object.keys(NODES).join(", ")}
  --warm-up 5      seconds for each side. With less, V8 is still compiling in the first turns
  --turn 0.3       seconds, 0.2 or more
  --turns 8        for each side, in each start
  --starts 4       fresh pairs of processes. Two of the same code can differ by 5%
  --against DIR    compare each row's ratpack side with itself on another built checkout. No targets apply
  --write          put the figures in docs/performance.md
  --list           name the rows, and measure nothing`;

export function stop(message) {
  console.error(message);
  process.exit(1);
}

const text = (initial) => ({ type: "string", default: initial });
const flag = { type: "boolean" };

function parse() {
  const times = { "warm-up": text("5"), turn: text("0.3"), turns: text("8"), starts: text("4") };
  const options = { ...times, node: text("24"), against: text(), write: flag, list: flag, help: flag };
  try {
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    stop(`${error.message}\n\n${USAGE}`);
  }
}

export const nameOf = ({ label, theirs }) => `${label} ÷ ${theirs}`;

function pick(name, major) {
  const groups = {
    targets: (pair) => pair.floor?.[24] && !pair.product,
    features: (pair) => pair.isFeature,
    products: (pair) => pair.product,
    floors: (pair) => pair.floor?.[major],
  };
  if (Object.hasOwn(groups, name)) return pairs.filter(groups[name]);
  // Of rows that share a name, the first is the main one.
  const exact = pairs.find(({ label }) => label === name);
  const found = exact ? [exact] : pairs.filter((pair) => nameOf(pair).toLowerCase().includes(name.toLowerCase()));
  return found.length > 0 ? found : stop(`No row has "${name}" in its name. See --list.`);
}

export function readOptions() {
  const { values, positionals: names } = parse();
  if (values.help) {
    console.log(USAGE);
    process.exit();
  }
  const number = (name, least, isWhole) => {
    const value = Number(values[name]);
    if (value >= least && (isWhole ? Number.isInteger : Number.isFinite)(value)) return value;
    stop(`--${name} takes a ${isWhole ? "whole " : ""}number of ${least} or more.`);
  };
  const { node: major, write, list } = values;
  const against = values.against && resolve(values.against);
  if (!Object.hasOwn(NODES, major)) stop(`--node takes one of ${Object.keys(NODES).join(", ")}.`);
  for (const part of against ? ["package.json", "dist", "node_modules"] : []) {
    if (!existsSync(join(against, part))) stop(`--against takes a built checkout, and ${against} has no ${part}.`);
  }
  if (against && write) stop("--write cannot go with --against.");

  const picked = names.filter((name) => name !== "costs").flatMap((name) => pick(name, major));
  return {
    major,
    against,
    write,
    list,
    chosen: names.length > 0 ? [...new Set(picked)] : pairs,
    costs: names.includes("costs") || (names.length === 0 && !against),
    times: {
      warmUp: number("warm-up", SHORTEST_TURN),
      turn: number("turn", SHORTEST_TURN),
      turns: number("turns", 1, true),
      starts: number("starts", 1, true),
    },
  };
}
