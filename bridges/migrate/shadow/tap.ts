// Takes a copy of what later code writes to a response, as it passes. Nothing is held back or changed. What
// earlier middleware then does to it, in its own patches and its hooks on the head, is left out of the copy.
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

  /** `onBegin` is called when later code begins to answer. */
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

  /** Nothing until something has been written. */
  get sample(): Sample | undefined {
    return this.#sample;
  }

  /** From now on, calls pass unheard. */
  stop(): void {
    this.#isStopped = true;
  }

  #tap(name: string, listen: (args: unknown[]) => void): void {
    wrapMethod(this.#res, name, (args, method) => {
      const wasInside = this.#isInsideCall;
      const isHeard = !this.#isStopped && (name === "writeHead" || !(wasInside || this.#sample?.isComplete));
      // Arguments that fail here will be refused by Node or Express, in the call below.
      if (isHeard) attempt(() => listen(args));
      this.#isInsideCall = true;
      try {
        return method(...args);
      } catch (error) {
        // Nothing has gone out, so what error handlers write next is the answer.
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
