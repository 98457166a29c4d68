// `record` has Node load this into every process of the command. It appends each exchange to a file as soon as that is
// answered, since Ctrl-C leaves no time to do so later.

import { subscribe } from "node:diagnostics_channel";
import { appendFileSync } from "node:fs";
import type { IncomingMessage, ServerResponse } from "node:http";
import { join } from "node:path";
import { threadId } from "node:worker_threads";
import { chunkToBytes } from "../../../../lib/http/body/byte-list.js";
import { attempt } from "../../../../lib/http/errors/thrown.js";
import { watchStores } from "./stores.js";

/** What `record` says in RATPACK_RECORDING. Drivers are looked up `from` that file. */
export interface Recording {
  readonly folder: string;
  readonly stores: readonly string[];
  readonly from: string;
}

/** One line of such a file, which takes the place of an earlier one with its `order`. Bodies are in base64. */
export interface Noted {
  /** Nanoseconds on the machine's monotonic clock, which all processes share. */
  readonly order: number;
  readonly began: number;
  /** What a faked `Date` said. */
  readonly clock: number | undefined;
  readonly clientAddress: string | undefined;
  readonly ms: number;
  readonly method: string;
  readonly url: string;
  readonly httpVersion: string;
  readonly isTls: boolean;
  readonly rawHeaders: readonly string[];
  readonly sent: string;
  /** The response's status line and headers, as they went out. */
  readonly head: string;
  /** Absent if it was too long to keep. */
  readonly answered: string | undefined;
}

const MAX_ANSWER_BYTES = 2 ** 25;

// Kept from the start, since a test suite may fake them.
const { now } = Date;
const { bigint: nanoseconds } = process.hrtime;

function watch(
  req: IncomingMessage,
  res: ServerResponse & { _header?: string | null; _hasBody?: boolean },
  file: string,
  order: number,
): void {
  const began = now();
  const clock = Math.abs(Date.now() - began) > 1000 ? Date.now() : undefined;
  const clientAddress = req.socket.remoteAddress;
  const { method = "GET", url = "/", httpVersion } = req;
  const [sent, answered]: [Buffer[], Buffer[]] = [[], []];
  const rawHeaders = [...req.rawHeaders];
  const isTls = "encrypted" in req.socket;
  const hasBody = "content-length" in req.headers || "transfer-encoding" in req.headers;
  let size = 0;
  let saved: "no" | "before its upload ended" | "whole" = "no";

  const save = (): void => {
    if (saved === "whole" || !res._header) return;
    saved = req.complete || !hasBody ? "whole" : "before its upload ended";
    const body = size > MAX_ANSWER_BYTES ? undefined : Buffer.concat(res._hasBody ? answered : []).toString("base64");
    const request = { method, url, httpVersion, isTls, rawHeaders, sent: Buffer.concat(sent).toString("base64") };
    const noted: Noted = {
      order,
      began,
      clock,
      clientAddress,
      ms: now() - began,
      ...request,
      head: res._header,
      answered: body,
    };
    try {
      appendFileSync(file, `${JSON.stringify(noted)}\n`, { mode: 0o600 });
    } catch {
      // `record` has ended and removed its folder, and this process has outlived it.
    }
  };
  const noteAnswer = ([chunk, encoding]: unknown[]): void => {
    const bytes = toBytes(chunk, encoding);
    size += bytes.length;
    if (size <= MAX_ANSWER_BYTES) answered.push(bytes);
  };

  // Node's parser pushes the body whether or not the app reads it.
  afterCalls(req, "push", ([chunk]) => {
    sent.push(toBytes(chunk, undefined));
    if (chunk === null && saved !== "no") save();
  });
  // It would stop once the request is answered. The rest is still thrown away, but only after it has been pushed.
  afterCalls(req, "_dump", () => Reflect.set(req, "_dumped", false));
  afterCalls(res, "write", noteAnswer);
  afterCalls(res, "end", (args) => {
    noteAnswer(args);
    if (req.complete || !hasBody) save();
  });
  res.on("finish", save).on("close", save);
}

/** The method is looked up for each call, since a framework may give the object another prototype. */
function afterCalls(target: object, name: string, listener: (args: unknown[]) => unknown): void {
  const value = (...args: unknown[]): unknown => {
    const result: unknown = Reflect.apply(Object.getPrototypeOf(target)[name], target, args);
    listener(args);
    return result;
  };
  Object.defineProperty(target, name, { value, writable: true, configurable: true });
}

function toBytes(chunk: unknown, encoding: unknown): Buffer {
  return typeof chunk === "string" || ArrayBuffer.isView(chunk)
    ? Buffer.from(chunkToBytes(chunk, encoding))
    : Buffer.alloc(0);
}

if (process.env.RATPACK_RECORDING) {
  const { folder, stores, from }: Recording = JSON.parse(process.env.RATPACK_RECORDING);
  const file = join(folder, `${process.pid}-${threadId}`);
  const readRows = watchStores(stores, from, `${file}.rows`);
  // So that `record` can tell a command that served nothing from one that never loaded this.
  attempt(() => appendFileSync(`${file}.requests`, "", { mode: 0o600 }));
  subscribe("http.server.request.start", (message) => {
    const { request, response } = message as { request: IncomingMessage; response: ServerResponse };
    const order = Number(nanoseconds());
    readRows(order);
    watch(request, response, `${file}.requests`, order);
  });
}
