// Reads recordings in HAR 1.2, as `record` writes them and as browsers save them.
import { readFileSync, statSync } from "node:fs";
import { attempt } from "../../lib/errors/thrown.js";
import { HeaderMap, type HeaderStore, HOP_BY_HOP, headerLines } from "../../lib/headers/headers.js";
import { Refusal } from "./refusal.js";

/** The version of what `record` adds to HAR, at `log._ratpackFormat`. */
export const FORMAT = 1;
const MAX_BYTES = 256 * 2 ** 20;

export interface Request {
  readonly method: string;
  /** The path and query. */
  readonly url: string;
  /** By their names in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer;
}

export interface Response {
  readonly status: number;
  readonly headers: HeaderStore;
  /** Without its content encoding. Empty if it was not kept. */
  readonly body: Buffer;
}

/** One request of a recording, and what it got then. */
export interface Recorded {
  readonly request: Request;
  readonly response: Response;
}

interface Pair {
  readonly name: string;
  readonly value?: string;
  readonly fileName?: string;
  readonly contentType?: string;
}

interface Content {
  readonly mimeType?: string;
  readonly text?: string;
  readonly encoding?: string;
  readonly _encoding?: string;
  readonly params?: readonly Pair[];
}

interface Entry {
  readonly request: { method: string; url: string; headers?: Pair[]; cookies?: Pair[]; postData?: Content };
  readonly response: { status: number; headers?: Pair[]; content?: Content };
  /** Chromium's mark on a request that no server saw. */
  readonly _fromCache?: string;
}

/** These are about the recording's own connection and framing. */
const NOT_REPLAYED = [...HOP_BY_HOP, "content-length", "expect", "trailer"];

/** One conversation, without the entries for any other host name than the commonest of each file. */
export function readHars(files: readonly string[]): Recorded[] {
  return files.flatMap((file) => {
    const entries = readEntries(file).flatMap((entry, at) => {
      try {
        return toRecorded(entry) ?? [];
      } catch (error) {
        throw new Refusal(`Entry ${at + 1} of ${file} is damaged: ${(error as Error).message}`);
      }
    });
    const counts = new Map<string, number>();
    for (const { hostName } of entries) counts.set(hostName, (counts.get(hostName) ?? 0) + 1);
    const [commonest] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [];
    return entries.filter(({ hostName }) => hostName === commonest);
  });
}

function readEntries(file: string): Entry[] {
  let log: { entries?: unknown; _ratpackFormat?: number } | undefined;
  try {
    const stats = statSync(file);
    if (!stats.isFile()) throw new Error("it is not a file");
    if (stats.size > MAX_BYTES) throw new Error(`it is larger than ${MAX_BYTES / 2 ** 20} MiB. Record less at a time`);
    const bytes = readFileSync(file);
    // PowerShell writes UTF-16. The decoder drops a byte order mark.
    const text = new TextDecoder(bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8").decode(
      bytes,
    );
    log = JSON.parse(text)?.log;
  } catch (error) {
    // The parser's message would quote the file, which has passwords in it.
    throw new Refusal(
      `${file} cannot be read: ${error instanceof SyntaxError ? "it is not JSON, or has been cut short" : (error as Error).message}`,
    );
  }
  if (!Array.isArray(log?.entries)) throw new Refusal(`${file} is not a HAR: it has no log.entries`);
  if ((log._ratpackFormat ?? 0) > FORMAT)
    throw new Refusal(`${file} was recorded by a later ratpack-ts. Upgrade to read it.`);
  return log.entries;
}

/** Gives nothing for an entry that no HTTP server answered. */
function toRecorded(entry: Entry): (Recorded & { hostName: string }) | undefined {
  const { request, response } = entry ?? {};
  if (
    typeof request?.url !== "string" ||
    !/^[A-Za-z-]+$/.test(request.method ?? "") ||
    typeof response?.status !== "number"
  ) {
    throw new Error("it needs a request with a method and a URL, and a response with a status");
  }
  const [, host, rest = ""] = /^https?:\/\/(?:[^/?#@]*@)?([^/?#]+)([^#]*)/i.exec(request.url) ?? [];
  if (!host || response.status < 200 || entry._fromCache || request.method === "CONNECT") return undefined;

  const given = toStore(request.headers);
  const headers: Record<string, string> = { host };
  for (const name of given.getHeaderNames()) {
    if (!NOT_REPLAYED.includes(name)) headers[name] = headerLines(given, name).join(name === "cookie" ? "; " : ", ");
  }
  if (request.cookies?.length)
    headers.cookie ??= request.cookies.map(({ name, value }) => `${name}=${value}`).join("; ");
  // Bodies are compared without their encoding, and Node 20 cannot undo this one.
  if (headers["accept-encoding"])
    headers["accept-encoding"] = headers["accept-encoding"].replace(/(?:^|, *)zstd[^,]*/, "");
  const { postData } = request;
  if (postData?.mimeType) headers["content-type"] ??= postData.mimeType;
  const body = !postData?.text && postData?.params?.length ? encodeParams(postData.params, headers) : toBytes(postData);
  const url = (rest.startsWith("/") ? rest : `/${rest}`).replace(/[^!-~]+/g, (text) => encodeURI(text));
  return {
    hostName: host.replace(/:\d+$/, "").toLowerCase(),
    request: { method: request.method.toUpperCase(), url, headers, body },
    response: { status: response.status, headers: toStore(response.headers), body: toBytes(response.content) },
  };
}

/** Leaves out what HTTP/1 cannot carry, such as HTTP/2's pseudo-headers. A browser may put several lines in one value. */
function toStore(pairs: readonly Pair[] = []): HeaderStore {
  const store = new HeaderMap();
  for (const { name, value = "" } of pairs) {
    attempt(() => store.setHeader(name, [...headerLines(store, name), ...String(value).split("\n")]));
  }
  return store;
}

function toBytes({ text, encoding, _encoding }: Content = {}): Buffer {
  return Buffer.from(text ?? "", (encoding ?? _encoding) === "base64" ? "base64" : "utf8");
}

/** A form that is given only as its fields. */
function encodeParams(params: readonly Pair[], headers: Record<string, string>): Buffer {
  if (!headers["content-type"]?.startsWith("multipart/")) {
    return Buffer.from(
      String(new URLSearchParams(params.map(({ name, value = "" }): [string, string] => [name, value]))),
    );
  }
  const boundary = "ratpack-rehearsal";
  headers["content-type"] = `multipart/form-data; boundary=${boundary}`;
  const parts = params.map(({ name, value = "", fileName, contentType = "application/octet-stream" }) => {
    const file = fileName === undefined ? "" : `; filename="${fileName}"\r\nContent-Type: ${contentType}`;
    return `--${boundary}\r\nContent-Disposition: form-data; name="${name}"${file}\r\n\r\n${value}\r\n`;
  });
  return Buffer.from(`${parts.join("")}--${boundary}--\r\n`);
}
