// Finds and opens the file that a response will send, and caches small files. Every path that may not be sent gets the
// same 404.

import fs, { type Stats } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { join, normalize, sep } from "node:path";
import { promisify } from "node:util";
import { HttpError } from "../../http/errors/http-error.js";

interface OpenFile {
  readonly handle: FileHandle;
  /** The stats of the open handle, so that they still match its bytes if another file takes its name. */
  readonly stats: Stats;
}

/** The codes that mean that no file has this path. Others, such as EACCES and EMFILE, are the server's faults. */
const NOT_FOUND_CODES = ["ENOENT", "ENOTDIR", "EISDIR", "ENAMETOOLONG", "ELOOP"];

/** A regular file, by its real path. */
interface FoundFile {
  readonly path: string;
  readonly stats: Stats;
}

// These cost less than the functions of `fs.promises`.
const realpath = promisify(fs.realpath.native);
const stat = promisify(fs.stat);

// Opening, reading and closing a small file costs more than the rest of its request. So its bytes are cached while its
// stats stay the same. Each request still looks the file up, and so still passes every check.

const MAX_FILE_BYTES = 256 * 1024;
const MAX_TOTAL_BYTES = 8 * 1024 * 1024;
/** The memory that a cache entry uses besides the file's bytes. */
const ENTRY_BYTES = 1024;
/** File timestamps have limited precision. A file modified more recently than this could change again and keep them. */
const SETTLED_MS = 2000;

/** The cached files by path, oldest first. */
const kept = new Map<string, { stats: Stats; bytes: Buffer }>();
let totalBytes = 0;

/**
 * With a `root`, the path may come from a client. This only stats the file, since opening a FIFO or a device has side
 * effects.
 */
export async function findFile(path: string, root: string | undefined): Promise<FoundFile> {
  if (path.includes("\0")) throw notFound();
  try {
    const named = root === undefined ? path : pathInside(root, path);
    const [real, stats] = await Promise.all([root === undefined ? path : realPathInside(root, named), stat(named)]);
    if (stats.isFile()) return { path: real, stats };
  } catch (error) {
    throw asNotFound(error);
  }
  throw notFound();
}

/** The caller has to close the handle. */
export async function openFile({ path }: FoundFile): Promise<OpenFile> {
  // If a FIFO has just replaced the file, a blocking open would hold one of Node's few threads forever.
  const handle = await fs.promises
    .open(path, fs.constants.O_RDONLY | (fs.constants.O_NONBLOCK ?? 0))
    .catch((error) => Promise.reject(asNotFound(error)));
  try {
    const stats = await handle.stat();
    if (!stats.isFile()) throw notFound();
    return { handle, stats };
  } catch (error) {
    await handle.close();
    throw error;
  }
}

function pathInside(root: string, path: string): string {
  // After normalizing, a path that leaves the root starts with "..", so one test finds both that and dotfiles.
  const relative = normalize(`.${sep}${path}`);
  // Not every system refuses a slash after the name of a file.
  if (relative.endsWith(sep) || relative.split(sep).some((part) => part.startsWith("."))) throw notFound();
  return join(root, relative);
}

async function realPathInside(root: string, path: string): Promise<string> {
  const real = await realpath(path);
  // A real path contains no symlinks. So if it starts with the root, the root has none either.
  if (real.startsWith(join(root, sep)) || real.startsWith(join(await realpath(root), sep))) return real;
  throw notFound();
}

function asNotFound(error: unknown): unknown {
  return NOT_FOUND_CODES.includes((error as NodeJS.ErrnoException).code as string) ? notFound({ cause: error }) : error;
}

function notFound(options?: { cause: unknown }): HttpError {
  return new HttpError(404, "Not Found", options);
}

export function keptBytes({ path, stats }: FoundFile): Buffer | undefined {
  const entry = kept.get(path);
  return entry && isSameVersion(entry.stats, stats) ? entry.bytes : undefined;
}

/** Reads and caches a small file that has not changed recently. Returns `undefined` for any other. */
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

/** `ctime` changes with a write, a rename or new permissions, and no program can set it. */
function isSameVersion(one: Stats, other: Stats): boolean {
  return (
    one.ino === other.ino &&
    one.dev === other.dev &&
    one.size === other.size &&
    one.ctimeMs === other.ctimeMs &&
    one.mtimeMs === other.mtimeMs
  );
}
