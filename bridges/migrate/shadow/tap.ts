// Copies what later code writes to a response, without delaying or changing it. The copy leaves out what earlier
// middleware then does to the response, in its own patches and its hooks on `writeHead`.
import type { ServerResponse } from "node:http";
import { attempt } from "../../../lib/http/errors/thrown.js";
import {
  copyHeaders,
  HeaderMap,
  HeaderSnapshot,
  headerLines,
  storeHeadArguments,
} from "../../../lib/http/headers/headers.js";
import { watchCalls, wrapMethod } from "../../../lib/patches.js";
import { classesForCopy } from "./copy-connection.js";
import { Sample } from "./sample.js";

export const SENDERS = ["json", "send"] as const;

export class ResponseTap {
  /** Whether earlier middleware has replaced one of the tapped methods, and so may change what passes the tap. */
  readonly hasEarlierPatches: boolean;
  readonly #res: ServerResponse;
  readonly #maxBytes: number;
  readonly #onBegin: (() => void) | undefined;
  #sample: Sample | undefined;
  /** Whether a call has passed the tap and not yet returned, so that any further call is earlier middleware's. */
  #isInsideCall = false;
  #isStopped = false;
  /** The headers as they were when `writeHead` was called, before the hooks of later middleware ran. */
  #beforeHooks: HeaderSnapshot | undefined;

  /** `onBegin` is called when later code begins to respond. */
  constructor(res: ServerResponse, maxBytes: number, onBegin?: () => void) {
    this.#res = res;
    this.#maxBytes = maxBytes;
    this.#onBegin = onBegin;
    this.hasEarlierPatches = ["writeHead", "write", "end", ...SENDERS].some((name) => Object.hasOwn(res, name));
    this.#tap("writeHead", (args) => this.#head(args));
    this.#tap("write", (args) => this.#begin().add(args[0], args[1]));
    this.#tap("end", (args) => this.#end(args));
    for (const name of SENDERS) if (Object.hasOwn(res, name)) this.#tap(name, (args) => this.#replay(name, args));
  }

  /** `undefined` until something has been written. */
  get sample(): Sample | undefined {
    return this.#sample;
  }

  /** From now on, calls are not recorded. */
  stop(): void {
    this.#isStopped = true;
  }

  #tap(name: string, listen: (args: unknown[]) => void): void {
    wrapMethod(this.#res, name, (args, method) => {
      const wasInside = this.#isInsideCall;
      const isRecorded = !this.#isStopped && (name === "writeHead" || !(wasInside || this.#sample?.isComplete));
      // Arguments that fail here will be refused by Node or Express, in the call below.
      if (isRecorded) attempt(() => listen(args));
      this.#isInsideCall = true;
      try {
        return method(...args);
      } catch (error) {
        // Headers are unsent, so what error handlers write next is the response.
        if (!this.#res.headersSent) this.#sample = undefined;
        throw error;
      } finally {
        this.#isInsideCall = wasInside;
      }
    });
  }

  #begin(sample?: Sample): Sample {
    if (this.#sample) return this.#sample;
    const res = this.#res;
    this.#sample = sample ?? new Sample(res.statusCode, HeaderMap.of(res), this.#maxBytes);
    // Later middleware may yet add headers, in hooks that run between a call of `writeHead` and this tap.
    watchCalls(res, "writeHead", () => {
      this.#beforeHooks = new HeaderSnapshot(res);
    });
    this.#onBegin?.();
    return this.#sample;
  }

  #head(args: unknown[]): void {
    const isFirst = !this.#sample;
    const sample = this.#begin();
    const { headers } = sample;
    if (isFirst) {
      sample.status = Number(args[0]);
      storeHeadArguments(headers, args);
    }
    for (const [name, changed] of this.#beforeHooks?.changes() ?? []) {
      const lines = name === "set-cookie" ? [...headerLines(headers, name), ...changed] : changed;
      if (lines.length === 0) headers.removeHeader(name);
      else headers.setHeader(name, lines);
    }
    this.#beforeHooks = undefined;
  }

  #end(args: unknown[]): void {
    const sample = this.#begin();
    sample.add(args[0], args[1]);
    sample.isComplete = true;
  }

  /** Finds what Express's own method would have written, by calling it on a response that goes nowhere. */
  #replay(name: (typeof SENDERS)[number], args: unknown[]): void {
    const res = this.#res as ServerResponse & { locals?: object };
    if (this.#sample) return;
    const scratch = copyHeaders(res, new (classesForCopy(res).ServerResponse)(res.req));
    const tap = new ResponseTap(
      Object.assign(scratch, { statusCode: res.statusCode, locals: res.locals }),
      this.#maxBytes,
    );
    Reflect.apply(Reflect.get(scratch, name), scratch, args);
    if (tap.sample) this.#begin(tap.sample).via = name;
  }
}
