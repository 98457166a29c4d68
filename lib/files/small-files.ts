// To open, read and close a small file costs more than the rest of its request. So its bytes are kept for as long as its
// stats stay the same. Each request still finds the file anew, and so still meets every check.
import type { Stats } from "node:fs";
import type { FoundFile, OpenFile } from "./open-file.js";

const MAX_FILE_BYTES = 256 * 1024;
const MAX_TOTAL_BYTES = 8 * 1024 * 1024;
/** What an entry takes beside its bytes. */
const ENTRY_BYTES = 1024;
/** A file's times are only so exact. One that has changed more lately could change again, and keep them. */
const SETTLED_MS = 2000;

/** By path, oldest first. */
const kept = new Map<string, { stats: Stats; bytes: Buffer }>();
let totalBytes = 0;

export function keptBytes({ path, stats }: FoundFile): Buffer | undefined {
  const entry = kept.get(path);
  return entry && isSameVersion(entry.stats, stats) ? entry.bytes : undefined;
}

/** Returns the bytes of a small file that has settled, and keeps them. */
export async function keepIfSmall(path: string, { handle, stats }: OpenFile): Promise<Buffer | undefined> {
  if (stats.size > MAX_FILE_BYTES || Date.now() - stats.ctimeMs < SETTLED_MS) return undefined;
  const bytes = Buffer.allocUnsafeSlow(stats.size);
  const { bytesRead } = await handle.read(bytes, 0, bytes.length, 0);
  if (bytesRead < bytes.length) return undefined;
  drop(path);
  kept.set(path, { stats, bytes });
  totalBytes += bytes.length + ENTRY_BYTES;
  for (const oldest of kept.keys()) {
    if (totalBytes <= MAX_TOTAL_BYTES) break;
    drop(oldest);
  }
  return bytes;
}

function drop(path: string): void {
  const entry = kept.get(path);
  if (entry) totalBytes -= entry.bytes.length + ENTRY_BYTES;
  kept.delete(path);
}

/** The time of the last change moves with a write, a rename or new permissions, and no program can set it. */
function isSameVersion(one: Stats, other: Stats): boolean {
  return (
    one.ino === other.ino &&
    one.dev === other.dev &&
    one.size === other.size &&
    one.ctimeMs === other.ctimeMs &&
    one.mtimeMs === other.mtimeMs
  );
}
