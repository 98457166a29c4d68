// Gathers what the processes of a command have noted.
import { createReadStream, readdirSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { attempt } from "../../../../lib/http/errors/thrown.js";
import {
  applyChanges,
  type Changes,
  changesBetween,
  fromListed,
  type Listed,
  mergeChanges,
  type Tables,
  toListed,
} from "../stores/store.js";
import type { Noted } from "./recorder.js";
import type { NotedRows } from "./row-reader.js";

export interface Notes {
  /** In their order, each with what had changed in the rows since the one before. */
  readonly requests: readonly (Noted & { rows: Listed | undefined })[];
  readonly labels: readonly string[];
  /** Why the rows could not be read, for each request that lacks them. */
  readonly failures: readonly string[];
  /** How many processes loaded the recorder. */
  readonly processes: number;
}

export async function readNotes(folder: string): Promise<Notes> {
  const requests = new Map((await readLines<Noted>(folder, ".requests")).map((noted) => [noted.order, noted]));
  const reads = await readLines<NotedRows>(folder, ".rows");
  const rows = new Map<number, Listed>();
  // Each process notes changes to what it last saw itself.
  const seen = new Map<string, Tables>();
  const latest: Tables = new Map();
  let [pending, lastFile]: [Changes, string] = [new Map(), ""];
  for (const { file, order, changes: listed } of reads) {
    const own = seen.get(file) ?? new Map();
    applyChanges(seen.set(file, own).get(file) as Tables, fromListed(listed));
    const changes = file === lastFile ? fromListed(listed) : changesBetween(latest, own);
    applyChanges(latest, changes);
    mergeChanges(pending, changes);
    lastFile = file;
    if (!requests.has(order)) continue;
    rows.set(order, toListed(pending));
    pending = new Map();
  }
  return {
    requests: [...requests.values()].map((noted) => ({ ...noted, rows: rows.get(noted.order) })),
    labels: [...new Set(reads.flatMap(({ labels, failure }) => (failure ? [] : labels)))],
    failures: reads.flatMap(({ failure }) => failure ?? []),
    processes: readdirSync(folder).filter((name) => name.endsWith(".requests")).length,
  };
}

async function readLines<Line extends { order: number }>(
  folder: string,
  ending: string,
): Promise<(Line & { file: string })[]> {
  const lines: (Line & { file: string })[] = [];
  for (const file of readdirSync(folder).filter((name) => name.endsWith(ending))) {
    for await (const text of createInterface({ input: createReadStream(join(folder, file)) })) {
      // A process that was killed may have left half a line.
      const line: Line | undefined = attempt(() => JSON.parse(text));
      if (line) lines.push({ ...line, file });
    }
  }
  return lines.sort((a, b) => a.order - b.order);
}
