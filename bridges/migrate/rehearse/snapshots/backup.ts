// A copy on disk of the rows that a rehearsal found, which is kept until they have been put back.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Refusal } from "../refusal.js";
import type { Ready } from "../run/messages.js";
import { fromListed, labelOf, type Tables, toListed } from "../stores/store.js";
import type { RehearseOptions } from "../trials.js";

export interface Backup {
  readonly rows: Tables;
  readonly file: string;
}

/**
 * Returns nothing if all the stores end with the app's process. If an earlier rehearsal of the same stores was killed, its copy
 * has the true rows, and is taken over.
 */
export function backUp({ stores, rows = new Map() }: Ready, { setUp, note }: RehearseOptions): Backup | undefined {
  const lasting = [...stores].filter(([, place]) => place !== undefined);
  if (lasting.length === 0) return undefined;
  // An object of the app's cannot say where it keeps its rows.
  const isShared = lasting.some(([label]) => !/^(?:custom|sessions)/.test(label));
  const key = createHash("sha256")
    .update(`${lasting} ${isShared || resolve(setUp)}`)
    .digest("hex")
    .slice(0, 8);
  const folder = dirname(resolve(setUp));
  const fileOf = (pid: number, ending = "json"): string => join(folder, `.ratpack-rows-${key}-${pid}.${ending}`);
  const pids = readdirSync(folder)
    .flatMap((name) => new RegExp(`^\\.ratpack-rows-${key}-(\\d+)\\.json$`).exec(name)?.[1] ?? [])
    .map(Number);
  const running = isShared ? pids.find(isRunning) : undefined;
  if (running)
    throw new Refusal(
      `Another rehearsal, process ${running}, is using the same stores. If it is not, remove ${fileOf(running)}.`,
    );

  const [killed, file] = [pids.find((pid) => !isRunning(pid)), fileOf(process.pid)];
  const own: Tables = new Map([...rows].filter(([name]) => stores.get(labelOf(name)) !== undefined));
  write(killed ? fileOf(process.pid, "replaced.json") : file, own);
  if (!killed) return { rows: own, file };
  renameSync(fileOf(killed), file);
  note(
    `An earlier rehearsal was killed, so the rows that it had found are put back. Those that they replace are in ${fileOf(process.pid, "replaced.json")}.`,
  );
  return { rows: fromListed(JSON.parse(readFileSync(file, "utf8"))) as Tables, file };
}

function write(file: string, rows: Tables): void {
  const draft = `${file}.tmp`;
  try {
    writeFileSync(draft, JSON.stringify(toListed(rows)), { mode: 0o600, flush: true });
    renameSync(draft, file);
  } catch (error) {
    rmSync(draft, { force: true });
    throw new Refusal(`A copy of the rows cannot be kept, so nothing was played: ${(error as Error).message}`);
  }
}

function isRunning(pid: number): boolean {
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}
