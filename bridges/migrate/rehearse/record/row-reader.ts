// A worker thread of a recorded process. It notes what has changed in the stores, while the request that is to find them waits.
import { appendFileSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";
import { asError } from "../../../../lib/http/errors/thrown.js";
import { kindOf, openStore } from "../stores/open.js";
import {
  applyChanges,
  type Changes,
  changesBetween,
  type Listed,
  labelsFor,
  mergeChanges,
  ofLabel,
  type Store,
  type Tables,
  toListed,
  underLabel,
} from "../stores/store.js";

/** One line of a process's file of rows. The first has them all. */
export interface NotedRows {
  /** That of the request. */
  readonly order: number;
  readonly labels: readonly string[];
  readonly changes: Listed;
  readonly failure?: string;
}

const { file, from, done } = workerData as { file: string; from: string; done: Int32Array };
const opened = new Map<string, { address: string; store: Store }>();
const known: Tables = new Map();

async function read(label: string, address: string): Promise<Changes> {
  const current = opened.get(label);
  if (current?.address === address) return current.store.read(ofLabel(label, known));
  const store = await openStore(address, { from, schemaChanges: true });
  const rows: Tables = new Map();
  applyChanges(rows, await store.read(rows));
  opened.set(label, { address, store });
  return changesBetween(ofLabel(label, known), rows);
}

parentPort?.on("message", async ({ order, addresses }: { order: number; addresses: string[] }) => {
  const [labels, changes]: [string[], Changes] = [labelsFor(addresses.map(kindOf)), new Map()];
  let failure: string | undefined;
  try {
    for (const [at, label] of labels.entries())
      mergeChanges(changes, underLabel(label, await read(label, addresses[at] as string)));
  } catch (error) {
    failure = asError(error).message;
  }
  applyChanges(known, changes);
  try {
    appendFileSync(file, `${JSON.stringify({ order, labels, changes: toListed(changes), failure })}\n`, {
      mode: 0o600,
    });
  } finally {
    Atomics.store(done, 0, 1);
    Atomics.notify(done, 0);
  }
});
