// Takes a copy of what later code writes to a response, as it passes. Nothing is held back or changed. What
// earlier middleware then does to it, in its own patches and its hooks on the head, is left out of the copy.
import type { ServerResponse } from "node:http";
import {
  copyHeaders,
  HeaderMap,
  type HeaderStore,
  headerLines,
  storeHeadArguments,
} from "../../../lib/headers/headers.js";
import { messageClasses } from "../../../lib/tuning/message-classes.js";
import { patch } from "../../../lib/tuning/patch.js";
import { CappedBody, type Sample } from "./outcome.js";

type Method = (...args: unknown[]) => unknown;

export const SENDERS = ["json", "send"] as const;

export class ResponseTap {
  readonly #res: ServerResponse;
  readonly #maxBytes: number;
  #sample: { -readonly [Key in keyof Sample]: Sample[Key] } | undefined;
  /** Whether a call has passed the tap and not yet returned, so that any further call is earlier middleware's. */
  #isInsideCall = false;
  #isStopped = false;
  /** The headers as they were when `writeHead` was called, before the hooks of later middleware ran. */
  #beforeHooks: HeaderStore | undefined;

  constructor(res: ServerResponse, maxBytes: number) {
    this.#res = res;
    this.#maxBytes = maxBytes;
    this.#wrap("writeHead", (args) => this.#head(args));
    this.#wrap("write", (args) => this.#begin().body.add(args[0], args[1]));
    this.#wrap("end", (args) => this.#end(args));
    for (const name of SENDERS) if (Object.hasOwn(res, name)) this.#wrap(name, (args) => this.#replay(name, args));
  }

  /** Nothing until something has been written. */
  get sample(): Sample | undefined {
    return this.#sample;
  }

  /** From now on, calls pass unheard. */
  stop(): void {
    this.#isStopped = true;
  }

  #wrap(name: string, listen: (args: unknown[]) => void): void {
    const res = this.#res as unknown as Record<string, Method>;
    const method = res[name] as Method;
    patch(res, name, (...args) => {
      if (this.#isStopped) return method.apply(res, args);
      const wasInside = this.#isInsideCall;
      try {
        if (name === "writeHead" || !(wasInside || this.#sample?.body.isComplete)) listen(args);
      } catch {
        // Arguments that Node or Express will refuse, in the call below.
      }
      this.#isInsideCall = true;
      try {
        return method.apply(res, args);
      } finally {
        this.#isInsideCall = wasInside;
      }
    });
  }

  #begin(): Sample {
    if (!this.#sample) {
      const { statusCode: status } = this.#res;
      this.#sample = { kind: "response", status, headers: this.#headers(), body: new CappedBody(this.#maxBytes) };
      this.#watchHooks();
    }
    return this.#sample;
  }

  #head(args: unknown[]): void {
    const before = this.#beforeHooks;
    this.#beforeHooks = undefined;
    if (!this.#sample) {
      storeHeadArguments(this.#begin().headers, args);
      (this.#sample as unknown as { status: number }).status = Number(args[0]);
    } else if (before) {
      applyChanges(before, this.#headers(), this.#sample.headers);
    }
  }

  #end(args: unknown[]): void {
    const { body } = this.#begin();
    body.add(args[0], args[1]);
    body.isComplete = true;
  }

  /** Finds what Express's own method would have written, by calling it on a response that goes nowhere. */
  #replay(name: (typeof SENDERS)[number], args: unknown[]): void {
    const res = this.#res as ServerResponse & { locals?: object };
    if (this.#sample) return;
    const prototypes = { request: Object.getPrototypeOf(res.req), response: Object.getPrototypeOf(res) };
    const scratch = copyHeaders(res, new (messageClasses(prototypes).ServerResponse)(res.req));
    const tap = new ResponseTap(
      Object.assign(scratch, { statusCode: res.statusCode, locals: res.locals }),
      this.#maxBytes,
    );
    (Reflect.get(scratch, name) as Method).apply(scratch, args);
    this.#sample = tap.sample && { ...tap.sample, via: name };
    this.#watchHooks();
  }

  /** Later middleware may yet add headers, in hooks that run between a call of `writeHead` and this tap. */
  #watchHooks(): void {
    const res = this.#res as unknown as Record<"writeHead", Method>;
    const { writeHead } = res;
    patch(res, "writeHead", (...args) => {
      this.#beforeHooks = this.#headers();
      return writeHead.apply(res, args);
    });
  }

  #headers(): HeaderStore {
    return HeaderMap.of(this.#res);
  }
}

/** Does to `target` what turned `before` into `after`. */
function applyChanges(before: HeaderStore, after: HeaderStore, target: HeaderStore): void {
  for (const name of new Set([...before.getHeaderNames(), ...after.getHeaderNames()])) {
    const [was, is] = [headerLines(before, name), headerLines(after, name)];
    if (was.join("\n") === is.join("\n")) continue;
    const lines =
      name === "set-cookie" ? [...headerLines(target, name), ...is.filter((line) => !was.includes(line))] : is;
    if (lines.length === 0) target.removeHeader(name);
    else target.setHeader(name, lines);
  }
}
