// Finds and opens the file that a response is to send. Whatever may not be sent is the same 404.
import { constants, promises as fs, type Stats } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { join, normalize, sep } from "node:path";
import { HttpError } from "../errors/http-error.js";

export interface OpenFile {
  readonly handle: FileHandle;
  /** Those of the open file, so that they still fit its bytes if another file takes its name. */
  readonly stats: Stats;
}

/** The codes that mean that no file has this path. Others, such as EACCES and EMFILE, are the server's faults. */
const MISSES = ["ENOENT", "ENOTDIR", "EISDIR", "ENAMETOOLONG", "ELOOP"];

/** With a `root`, the path may be a client's. The caller has to close the handle. */
export async function openFile(path: string, root: string | undefined): Promise<OpenFile> {
  if (path.includes("\0")) throw notFound();
  try {
    return await openRegularFile(root === undefined ? path : await realPathInside(root, path));
  } catch (error) {
    throw MISSES.includes((error as NodeJS.ErrnoException).code as string) ? notFound({ cause: error }) : error;
  }
}

async function realPathInside(root: string, path: string): Promise<string> {
  // What is left of a way out of the root starts with "..", so one test finds that and dotfiles.
  const relative = normalize(`.${sep}${path}`);
  if (relative.split(sep).some((part) => part.startsWith("."))) throw notFound();
  const [realRoot, real] = await Promise.all([fs.realpath(root), fs.realpath(join(root, relative))]);
  // Not every system's realpath refuses a slash after the name of a file.
  if (!real.startsWith(join(realRoot, sep)) || relative.endsWith(sep)) throw notFound();
  return real;
}

async function openRegularFile(path: string): Promise<OpenFile> {
  // Merely opening a FIFO or a device has effects, so it is looked at first.
  if (!(await fs.stat(path)).isFile()) throw notFound();
  // Should a FIFO take the name just now, a blocking open would hold one of Node's few threads for ever.
  const handle = await fs.open(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
  try {
    const stats = await handle.stat();
    if (!stats.isFile()) throw notFound();
    return { handle, stats };
  } catch (error) {
    await handle.close();
    throw error;
  }
}

function notFound(options?: { cause: unknown }): HttpError {
  return new HttpError(404, "Not Found", options);
}
