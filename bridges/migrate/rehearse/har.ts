// Reads recordings in HAR 1.2, as `record` writes them and as browsers save them.

import { readFileSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { attempt } from "../../../lib/http/errors/thrown.js";
import { HeaderMap, type HeaderStore, HOP_BY_HOP, headerLines } from "../../../lib/http/headers/headers.js";
import { unzstd } from "../compare/bodies.js";
import { Refusal } from "./refusal.js";
import type { Client } from "./run/messages.js";
import { type Changes, fromListed, type Listed, mergeChanges } from "./stores/store.js";

/** The latest version of what `record` adds to HAR, at `log._ratpackFormat`. Format 2 has rows. */
export const FORMAT = 2;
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
  /** In lower case, with no port. Every name of loopback is `localhost`. */
  readonly host: string;
  /** What the app's clock said, if that is known. */
  readonly time: number | undefined;
  readonly client: Client;
  /** Whether the tool that saved it left out or spoiled bytes of the request's body. */
  readonly hasLostBody: boolean;
  readonly rows?: RecordedRows | undefined;
}

/** What had changed in the stores since the request before. */
export interface RecordedRows {
  readonly labels: readonly string[];
  readonly changes: Changes;
  /** Whether these are all the rows, as they are at the start of a file. */
  readonly isWhole: boolean;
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
  /** Playwright keeps a body in a file beside the recording. */
  readonly _file?: string;
}

interface Entry {
  readonly startedDateTime?: string;
  readonly request: {
    method: string;
    url: string;
    headers?: Pair[];
    cookies?: Pair[];
    postData?: Content;
    bodySize?: number;
  };
  readonly response: { status: number; headers?: Pair[]; content?: Content };
  /** Chromium's mark on a request that no server saw. */
  readonly _fromCache?: string;
  readonly _clientAddress?: string;
  readonly _ratpackClock?: number;
  readonly _ratpackRows?: Listed;
}

interface Log {
  readonly entries: Entry[];
  readonly _ratpackFormat?: number;
  readonly _ratpackStores?: string[];
}

/** These are about the recording's own connection and framing. */
const NOT_REPLAYED = [...HOP_BY_HOP, "content-length", "expect", "trailer"];

/** With these, the answer would be a 304, which has no body to compare. */
const CONDITIONAL = ["if-none-match", "if-modified-since"];

/** The requests that a server answered, in the order of their times. */
export function readHar(file: string): Recorded[] {
  const { entries, _ratpackFormat, _ratpackStores: labels } = readLog(file);
  const recording: Recorded[] = [];
  let changes: Changes = new Map();
  for (const [at, entry] of entries.entries()) {
    try {
      const recorded = toRecorded(entry, dirname(file));
      mergeChanges(changes, fromListed(entry._ratpackRows ?? []));
      if (!recorded) continue;
      // `record` keeps all that the server took in. One that refuses an upload may close the connection before the rest.
      const hasLostBody = recorded.hasLostBody && (_ratpackFormat === undefined || recorded.response.status < 400);
      recording.push({
        ...recorded,
        hasLostBody,
        rows: labels && { labels, changes, isWhole: recording.length === 0 },
      });
      changes = new Map();
    } catch (error) {
      throw new Refusal(`Entry ${at + 1} of ${file} is damaged: ${(error as Error).message}`);
    }
  }
  const isInOrder = _ratpackFormat !== undefined || recording.some(({ time }) => time === undefined);
  return isInOrder ? recording : recording.sort((a, b) => Number(a.time) - Number(b.time));
}

function readLog(file: string): Log {
  let log: Log | undefined;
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
  return log;
}

/** Gives nothing for an entry that no HTTP server answered. */
function toRecorded(entry: Entry, folder: string): Recorded | undefined {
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
    const isLeftOut =
      NOT_REPLAYED.includes(name) || (CONDITIONAL.includes(name) && /^(?:get|head)$/i.test(request.method));
    if (!isLeftOut) headers[name] = headerLines(given, name).join(name === "cookie" ? "; " : ", ");
  }
  if (request.cookies?.length)
    headers.cookie ??= request.cookies.map(({ name, value }) => `${name}=${value}`).join("; ");
  // Bodies are compared without their encoding.
  if (headers["accept-encoding"] && !unzstd)
    headers["accept-encoding"] = headers["accept-encoding"].replace(/(?:^|, *)zstd[^,]*/, "");
  const { postData } = request;
  if (postData?.mimeType) headers["content-type"] ??= postData.mimeType;
  const params = postData?.text || postData?._file ? undefined : postData?.params;
  const body = params?.length ? encodeParams(params, headers) : toBytes(postData, folder);
  const length = Number(headerLines(given, "content-length")[0] ?? request.bodySize);
  const url = (rest.startsWith("/") ? rest : `/${rest}`).replace(/[^!-~]+/g, (text) => encodeURI(text));
  const name = host.replace(/:\d+$/, "").toLowerCase();
  return {
    request: { method: request.method.toUpperCase(), url, headers, body },
    response: { status: response.status, headers: toStore(response.headers), body: toBytes(response.content, folder) },
    host: ["127.0.0.1", "[::1]"].includes(name) ? "localhost" : name,
    time: entry._ratpackClock ?? (Date.parse(entry.startedDateTime ?? "") || undefined),
    client: { address: entry._clientAddress, isHttps: /^https/i.test(request.url) },
    hasLostBody: params?.length
      ? params.some(({ fileName, value }) => fileName && (!value || /^\(binary\)$|\ufffd/.test(value)))
      : body.length < length || (body.length !== length && postData?.text?.includes("\ufffd") === true),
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

function toBytes({ text, encoding, _encoding, _file }: Content = {}, folder: string): Buffer {
  // Only its name is taken, so that a recording cannot name just any file of the machine.
  if (_file && !text) return attempt(() => readFileSync(join(folder, basename(_file)))) ?? Buffer.alloc(0);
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
