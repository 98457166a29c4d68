import type { Stats } from "node:fs";
import type { ServerResponse } from "node:http";
import { basename, extname, resolve } from "node:path";
import type { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { CacheStream } from "../../http/body/cache-stream.js";
import { HttpError } from "../../http/errors/http-error.js";
import { attachment } from "../../http/headers/attachment.js";
import { entityTag } from "../../http/headers/conditional.js";
import { dropHeaders, HeaderMap } from "../../http/headers/headers.js";
import { PendingBody, type Reply } from "../../http/response/reply.js";
import { type ByteRange, mimeTypes, type WantedPart, wantedPart } from "./file-request.js";
import { findFile, keepIfSmall, keptBytes, openFile } from "./open-file.js";

/** Options for `file`. */
export interface FileOptions {
  /** The folder that the path is relative to, and cannot leave. With a root, the path may come from a client. */
  root?: string | URL;
  /** Makes the browser save the file, under its own name or this one. */
  download?: boolean | string;
  /** For how many milliseconds a cache may keep the file without asking again. 0 by default, and a year at most. */
  maxAge?: number;
}

const YEAR_MS = 365 * 24 * 60 * 60 * 1000;

/** Four times Node's default. Each read is a trip to the thread pool. */
const CHUNK_BYTES = 256 * 1024;

/** The content headers, which a 304 must not have. */
const CONTENT_HEADERS = ["content-encoding", "content-language", "content-length", "content-range", "content-type"];

/** A file that a link may return. It is opened anew for each request. */
export class FileBody extends PendingBody {
  readonly #path: string;
  readonly #root: string | undefined;
  readonly #download: boolean | string;
  readonly #maxAge: number;

  /** @internal */
  constructor(path: string, root: string | undefined, { download = false, maxAge = 0 }: FileOptions) {
    super();
    this.#path = path;
    this.#root = root;
    this.#download = download;
    this.#maxAge = Math.min(maxAge, YEAR_MS);
  }

  /** @internal */
  async prepare(reply: Reply, res: ServerResponse): Promise<void> {
    const found = await findFile(this.#path, this.#root);
    const kept = keptBytes(found);
    if (kept) return this.#fillReply(reply, res, found.stats, (range) => new CacheStream(kept, range));
    const opened = await openFile(found);
    const { handle, stats } = opened;
    let isStreaming = false;
    try {
      const bytes = await keepIfSmall(found.path, opened);
      this.#fillReply(reply, res, stats, (range) => {
        isStreaming = !bytes;
        return bytes
          ? new CacheStream(bytes, range)
          : handle.createReadStream({ ...range, highWaterMark: CHUNK_BYTES });
      });
    } finally {
      // A stream closes the file when it ends or is destroyed, and the chain destroys it when the response is over.
      if (!isStreaming) await handle.close();
    }
  }

  #fillReply(reply: Reply, res: ServerResponse, stats: Stats, read: (range: ByteRange) => Readable): void {
    const headers = this.#missingHeaders(stats, reply, res);
    const header = (name: string): string =>
      String(headers.getHeader(name) ?? reply.ownHeaders()?.getHeader(name) ?? res.getHeader(name));
    const validators = { etag: header("etag"), lastModified: header("last-modified") };
    // If the link set another status, as for a 404 page, the file is not the resource that the client asked for.
    const part: WantedPart = reply.status === 200 ? wantedPart(res.req, validators, stats.size) : "all";
    const { start, end } = typeof part === "string" ? { start: 0, end: stats.size - 1 } : part;
    if (typeof part === "object") {
      reply.status = 206;
      headers.setHeader("Content-Range", `bytes ${start}-${end}/${stats.size}`);
    }
    headers.setHeader("Content-Length", end - start + 1);
    reply.addHeaders(headers);
    if (part === "none") makeNotModified(reply, res);
    else reply.body = stats.size === 0 ? Buffer.alloc(0) : read({ start, end });
  }

  /** Returns the headers of Express's `res.sendFile` and `res.download`, except those that a link has set. */
  #missingHeaders(stats: Stats, reply: Reply, res: ServerResponse): HeaderMap {
    const own = reply.ownHeaders();
    const headers = new HeaderMap({
      "Accept-Ranges": "bytes",
      "Cache-Control": `public, max-age=${Math.floor(this.#maxAge / 1000)}`,
      "Last-Modified": stats.mtime.toUTCString(),
      ETag: entityTag(stats),
      "Content-Type": mimeTypes().contentType(extname(this.#path)) || "application/octet-stream",
    });
    dropHeaders(headers, [...res.getHeaderNames(), ...(own?.getHeaderNames() ?? [])]);
    if (this.#download !== false && !own?.hasHeader("content-disposition")) {
      const name = this.#download === true ? "" : basename(this.#download);
      headers.setHeader("Content-Disposition", attachment(name || basename(this.#path)));
    }
    return headers;
  }
}

/**
 * Sends a file with its type and validators, or a 304, or the one range that was asked for. With `root` the path may
 * be a client's, as text or as a wildcard's segments. Anything but a file inside it is a 404 error, and so is a dotfile.
 * @example
 * app.get("/assets/{*path}", ({ params }) => file(params.path, { root: "public", maxAge: 60_000 }));
 */
export function file(
  path: string | readonly string[] | null | undefined,
  options: FileOptions & { root: string | URL },
): FileBody;
/**
 * Sends a file with its type and validators, or a 304, or the one range that was asked for. A file that is not
 * there is a 404 error, and so is a dotfile or a path with `..`. For a path that comes from a client, set `root`.
 * @example
 * app.get("/report", () => file("reports/latest.pdf", { download: "report.pdf" }));
 */
export function file(path: string | URL, options?: FileOptions): FileBody;
export function file(path: unknown, options: FileOptions = {}): FileBody {
  checkOptions(options);
  const { root } = options;
  if (root !== undefined) return new FileBody(relativePathOf(path), absolutePathOf(root), options);
  if (isPath(path)) return new FileBody(checkedPathOf(path), undefined, options);
  throw new TypeError("file needs a path as text or a file URL. A path that comes from a client needs { root }.");
}

function checkOptions(options: FileOptions): void {
  const { root, download = false, maxAge = 0 } = options;
  // An `undefined` root, as from a missing setting, must not open the whole disk to clients.
  if ("root" in options && !isPath(root)) throw new TypeError("root must be the path or file URL of a folder");
  if (typeof download !== "boolean" && typeof download !== "string") {
    throw new TypeError("download must be true, false or a file name");
  }
  if (!(typeof maxAge === "number" && maxAge >= 0)) {
    throw new TypeError(`maxAge must be a number of milliseconds, such as 60_000, not ${String(maxAge)}`);
  }
}

const PARENT_FOLDER = /(?:^|[/\\])\.\.(?:[/\\]|$)/;
/** Other dot folders pass, since an app may be installed under one, or keep its own files in one. */
const SECRET_FOLDER = /[/\\]\.(?:git|hg|svn|ssh|gnupg|aws|azure|kube|docker)[/\\]/i;

/** The path may have been joined from a client's text. */
function checkedPathOf(path: string | URL): string {
  const absolute = absolutePathOf(path);
  const isHidden = basename(absolute).startsWith(".") || SECRET_FOLDER.test(absolute);
  if (!isHidden && !PARENT_FOLDER.test(String(path))) return absolute;
  throw new HttpError(404, 'Not Found: file() sends no dotfile, and no path with "..". Give the folder as { root }.');
}

function isPath(value: unknown): value is string | URL {
  return value instanceof URL || (typeof value === "string" && value !== "");
}

function absolutePathOf(path: string | URL): string {
  return typeof path === "string" ? resolve(path) : fileURLToPath(path);
}

/** Any other value that a client sends as a path maps to the root itself, which is not a file. */
function relativePathOf(path: unknown): string {
  if (path instanceof URL) throw new TypeError("With root, the path is text that is relative to it, and not a URL");
  const segments: unknown[] = Array.isArray(path) ? path : [path];
  return segments.every((segment) => typeof segment === "string") ? segments.join("/") : "";
}

function makeNotModified(reply: Reply, res: ServerResponse): void {
  reply.status = 304;
  reply.body = null;
  for (const store of [res, reply.ownHeaders() ?? res]) dropHeaders(store, CONTENT_HEADERS);
}
