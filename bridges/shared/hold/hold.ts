// Express middleware writes to the socket, while an `around` or Koa link expects to get the response back and
// change it. A hold takes the place of the response's methods, and keeps what is written. A call goes:
//
//     patches of the middleware inside ─▶ hold ─▶ patches of the middleware outside ─▶ Node
//
// states.ts says what each call does in each state.

import type { ServerResponse } from "node:http";
import { Reply } from "../../../lib/bridge.js";
import { isHeadLocked } from "../../../lib/http/headers/head.js";
import { BODY_HEADERS, dropHeaders } from "../../../lib/http/headers/headers.js";
import { replacesWriters } from "../replaced-writers.js";
import { DrainListeners, HeldBody, toBytes } from "./held-body.js";
import { HeldFraming, hasTrailers, lockHead, unlockHead } from "./held-head.js";
import { LateAnswer } from "./late-answer.js";
import {
  hasNewSenders,
  type Method,
  type Methods,
  methodsOf,
  type NoteCall,
  replayCalls,
  setMethods,
  type Writer,
} from "./methods.js";
import { HOLDS, outerView, showHeldFlags } from "./outer-view.js";
import { CALLS, type State } from "./states.js";

type Response = ServerResponse & { [HOLDS]?: Hold[] };

/** The holds on a response, outermost first. There is one for each link that waits outside writing middleware. */
export function holdsOn(res: Response): readonly Hold[] | undefined {
  return res[HOLDS];
}

export abstract class Hold {
  #state: State;
  readonly #res: Response;
  /** The methods from before the hold, and those that it put in their place. */
  readonly #original: Methods;
  readonly #own: Methods;
  #body: HeldBody | undefined;
  #status = 0;
  /** Whether the inside's first call was `end`. */
  #wasEndFirst = false;
  /** Set once the outside has been given a whole response. */
  #framing: HeldFraming | undefined;
  #drainListeners: DrainListeners | undefined;
  /** Set if the app has replaced `write` or `end` on a prototype. */
  #noteCall: NoteCall | undefined;
  /** Whether the inside has called `flush()`, and so wants its chunks to get past any compressor outside. */
  #flushes = false;
  #view: ServerResponse | undefined;
  /** Set once the outside has stopped waiting. */
  #lateAnswer: LateAnswer | undefined;

  constructor(res: Response) {
    this.#res = res;
    this.#state = res.headersSent ? "released" : "open";
    this.#original = methodsOf(res);
    this.#own = this.#patches();
    setMethods(res, this.#own);
    if (res[HOLDS]) res[HOLDS].push(this);
    else res[HOLDS] = [this];
  }

  /** Is called with the response a tick after the first write: whole if it has ended by then, or else as a stream. */
  protected abstract handOver(reply: Reply): void;

  get state(): State {
    return this.#state;
  }

  /** Set once the inside has called `writeHead`, directly or by writing. */
  get body(): HeldBody | undefined {
    return this.#body;
  }

  /** Whether the inside has called `end`. */
  get hasEnded(): boolean {
    return this.#body?.hasEnded === true;
  }

  /** Whether middleware inside has replaced `res.json` or `res.send`. */
  get hasNewSenders(): boolean {
    return hasNewSenders(this.#res, this.#original);
  }

  /** Ends the hold, unless the inside is still writing. Returns whether the hold has ended. */
  tryRelease(): boolean {
    if (this.#state === "released") return true;
    if (this.#body && !this.#body.hasEnded) return false;
    this.#state = "released";
    if (this.#body) {
      // The patches inside have done their work on this response, and must not do it again.
      setMethods(this.#res, this.#original);
      const holds = this.#res[HOLDS] as Hold[];
      for (const inner of holds.slice(holds.indexOf(this))) inner.#state = "released";
    } else {
      // The inside's patches stay for the coming response, and call through the hold.
      this.#drainListeners?.moveTo(this.#res);
    }
    return true;
  }

  /** Until `resume`, a write ends the hold instead of being kept. It has no effect once something is held. */
  suspend(): void {
    if (this.#state === "open") this.#state = "suspended";
  }

  resume(): void {
    if (this.#state === "suspended") this.#state = "open";
  }

  /** The response for outside code that uses the object throughout the request, as Koa code does. */
  view(): ServerResponse {
    if (this.#state === "released") return this.#res;
    this.#view ??= outerView(this.#res, this, this.#original, (name, args) => this.#sendForOutside(name, args));
    return this.#view;
  }

  /** Restores the framing and returns true, if this is the whole response that the inside wrote. */
  protected restoreFraming(status: number, body: unknown): boolean {
    if (!this.#framing?.isFor(status, body) || !this.tryRelease() || this.#res.headersSent) return false;
    this.#framing.restore(this.#res);
    return true;
  }

  /** Drops what was written and what will be, since the outside sends another response. */
  protected discard(): void {
    const hasBegun = this.#body !== undefined;
    this.#beginBody().stream().destroy();
    this.#giveHeadToOutside("streaming");
    if (hasBegun) dropHeaders(this.#res, BODY_HEADERS);
    this.#lateAnswer = new LateAnswer(this.#res);
  }

  /** Fails the stream that the outside has. */
  protected breakOff(error: Error): void {
    this.#body?.stream().destroy(error);
  }

  /** Ends the hold because the client has left. What is still written goes nowhere, as it would without a hold. */
  protected abort(): void {
    if (this.#state === "buffering") unlockHead(this.#res);
    this.#state = "released";
  }

  #patches(): Methods {
    const { flush, json, send } = this.#original;
    const on: Method = (event, listener) => this.#listen(event, listener);
    const flushLater: Method = () => {
      this.#flushes = true;
      return flush?.call(this.#res);
    };
    return {
      writeHead: (...args) => this.#call("writeHead", args),
      flushHeaders: (...args) => this.#call("flushHeaders", args),
      write: (...args) => this.#call("write", args),
      end: (...args) => this.#call("end", args),
      on,
      addListener: on,
      flush: flush && flushLater,
      json,
      send,
    };
  }

  #call(name: Writer, args: unknown[]): unknown {
    const res = this.#res;
    const action = CALLS[this.#state][name === "writeHead" ? "head" : "body"];
    if (action === "keep" || action === "drop") this.#lateAnswer?.undo();
    if (action === "keep") return name === "writeHead" ? this.#keepHead(args) : this.#keepBody(name, args);
    if (action === "drop" || (action === "passIfUnsent" && isHeadLocked(res))) {
      const callback = args.find(isCallback);
      if (callback) process.nextTick(callback);
      return name === "write" ? false : res;
    }
    if (action === "release") this.tryRelease();
    return this.#original[name].apply(res, args);
  }

  #listen(event: unknown, listener: unknown): unknown {
    if (event !== "drain" || CALLS[this.#state].body === "pass")
      return this.#original.on.call(this.#res, event, listener);
    this.#drainListeners ??= new DrainListeners(this.#res);
    this.#drainListeners.on("drain", listener as () => void);
    return this.#res;
  }

  #keepHead(args: unknown[]): ServerResponse {
    lockHead(this.#res, args);
    this.#status = this.#res.statusCode;
    this.#state = "buffering";
    this.#beginBody();
    return this.#res;
  }

  #keepBody(name: Writer, args: unknown[]): unknown {
    const res = this.#res;
    const callback = args.find(isCallback);
    const hasChunk = name === "write" || (name === "end" && args[0] && args[0] !== callback);
    // A writer may use its buffer again once it is called back.
    const bytes = hasChunk ? toBytes(args[0], args[1], name === "write" && callback !== undefined) : undefined;
    this.#wasEndFirst ||= name === "end" && this.#state === "open";
    // The call goes through the response, so that the inside's patches of `writeHead` run.
    if (this.#state === "open") res.writeHead(res.statusCode);
    // If one of them swallowed the call, the headers are locked here.
    if (this.#state === "open") this.#keepHead([res.statusCode]);
    if (this.#state === "buffering") process.nextTick(() => this.#state === "buffering" && this.#endBuffering());

    const body = this.#beginBody();
    if (bytes) this.#noteCall?.(bytes, name, args);
    if (name === "write") return body.add(bytes as Buffer, callback);
    if (name === "flushHeaders") return undefined;
    if (bytes) body.add(bytes);
    body.end();
    if (callback) res.once("finish", callback);
    return res;
  }

  #beginBody(): HeldBody {
    if (this.#body) return this.#body;
    showHeldFlags(this.#res);
    if (replacesWriters(Object.getPrototypeOf(this.#res))) this.#noteCall = replayCalls(this.#res, this.#original);
    this.#body = new HeldBody(() => this.#drainListeners?.emit("drain"), this.#noteCall !== undefined);
    return this.#body;
  }

  #endBuffering(): void {
    const res = this.#res;
    const body = this.#body as HeldBody;
    // A whole body is sent with `end` alone, which would skip a replaced `write`.
    const isWhole = body.hasEnded && !hasTrailers(res) && (!this.#noteCall || this.#wasEndFirst);
    const bytes = isWhole ? body.bytes() : undefined;
    res.statusCode = this.#status;
    // A replaced `end` may change the length.
    this.#framing = bytes && new HeldFraming(res, bytes, this.#wasEndFirst && !this.#noteCall);
    this.#giveHeadToOutside(bytes ? "whole" : "streaming");
    if (bytes) setMethods(res, this.#own);
    this.handOver(new Reply(this.#status, bytes ?? body.stream(), res, "verbatim"));
  }

  #giveHeadToOutside(state: "whole" | "streaming"): void {
    this.#state = state;
    unlockHead(this.#res);
    // The inside's patches of `writeHead` must not run for the outside's headers.
    (this.#res as unknown as Methods).writeHead = this.#own.writeHead;
  }

  /** Makes one writing call for the outside, bypassing the hold. */
  #sendForOutside(name: Writer, args: unknown[]): unknown {
    if (name === "end") this.restoreFraming(this.#res.statusCode, args[0]);
    const isReleased = this.tryRelease();
    if (!isReleased) this.#state = "inOuterCall";
    try {
      const result = this.#original[name].apply(this.#res, args);
      if (this.#flushes && name === "write") this.#original.flush?.call(this.#res);
      return result;
    } finally {
      if (this.#state === "inOuterCall") this.#state = "sending";
    }
  }
}

function isCallback(value: unknown): value is () => void {
  return typeof value === "function";
}
