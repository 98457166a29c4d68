// Express middleware writes to the socket, while a Koa or `around` link expects to get the response
// back and change it. A hold takes the place of the response's methods, beneath any patch that later
// middleware adds, and hands what is written to the link that waits. If nothing is written, it steps aside.
import { EventEmitter } from "node:events";
import type { ServerResponse } from "node:http";
import {
  asError,
  BODY_HEADERS,
  dropHeaders,
  type Exchange,
  foreignReply,
  ignore,
  isClosed,
  onClosed,
  Reply,
  storeHeadArguments,
  type Walk,
  write,
} from "../../lib/seam.js";
import { beneath, LISTENERS, type Method, needsDrain, WRITERS } from "./beneath.js";
import { HeldBody } from "./held-body.js";
import { muteLateHeaders } from "./mute.js";

const SENDERS = ["json", "send"] as const;
const METHODS = [...WRITERS, ...LISTENERS, ...SENDERS];

type Methods = Record<(typeof METHODS)[number], Method>;
/** Node's private fields: the head once it is fixed, and whether chunking was forbidden. */
type Response = ServerResponse & { _header: string | null; _removedTE: boolean };

/** nginx's status for a request whose client left. No client sees it. */
const CLIENT_LEFT = 499;

const HOLDS = new WeakMap<ServerResponse, Hold>();

/** Call before code that may write a response runs, with the ticket of the pause that waits for it. */
export function holdResponse(walk: Walk, ticket: number): void {
  if (!walk.isAwaited) return;
  walk.keeper ??= new Hold(walk);
  (walk.keeper as Hold).waitFor(ticket);
}

/** Makes Node's response fit to be written to directly again, unless middleware may still write to it. */
export function reclaimResponse(exchange: Exchange): boolean {
  if (exchange.out !== exchange.raw && HOLDS.get(exchange.out)?.lift()) exchange.out = exchange.raw;
  return exchange.out === exchange.raw;
}

class Hold {
  /**
   * - `open`: nothing was written yet.
   * - `begun`: the head is fixed.
   * - `taken`: the outside has the response, and what is written from now on is its body or is dropped.
   * - `passing`: the hold has no effect.
   */
  #state: "open" | "begun" | "taken" | "passing" = "open";
  readonly #walk: Walk;
  readonly #res: Response;
  readonly #below = {} as Methods;
  readonly #drains = new EventEmitter();
  readonly #body = new HeldBody(() => this.#drains.emit("drain"));
  #status = 0;
  #reply: Reply | undefined;
  #isDue = false;
  /** Whether the outside has begun to write, and whether it is doing so at this moment. */
  #isReleased = false;
  #isWriting = false;
  #ticket = 0;
  #restoreUrl = ignore;

  constructor(walk: Walk) {
    this.#walk = walk;
    this.#res = walk.exchange.raw as Response;
    if (this.#res.headersSent) this.#state = "passing"; // Too late to hold. The outside hears when it is over.
    for (const name of METHODS) this.#below[name] = Reflect.get(this.#res, name);
    this.#patch("writeHead", this.#writeHead);
    this.#patch("flushHeaders", this.#begin);
    this.#patch("write", this.#write);
    this.#patch("end", this.#end);
    for (const name of LISTENERS) {
      this.#patch(name, (...args) => {
        if (args[0] !== "drain") return Reflect.apply(this.#below[name], this.#res, args);
        Reflect.apply(this.#drains[name], this.#drains, args);
        return this.#res;
      });
    }
    onClosed(this.#res, () => this.#closed());
  }

  waitFor(ticket: number): void {
    this.#ticket = ticket;
    this.#restoreUrl = this.#walk.exchange.req.bookmark();
    if (isClosed(this.#res)) setImmediate(() => this.#closed());
  }

  /** The walk has reached its end. Says whether the outside must go on waiting. */
  keeps(): boolean {
    const { error, isAbandoned } = this.#walk;
    if (this.#state === "open") {
      if (isAbandoned && this.#walk.awaits(this.#ticket)) this.#seal();
      else if (!error && this.#sendThroughPatches()) return true;
      else this.#pass();
    } else if (this.#state === "begun" && (isAbandoned || (error && !this.#body.hasEnded))) {
      this.#seal();
    } else if (this.#state === "begun" || this.#reply) {
      this.#writeRest();
    }
    if (this.#state === "begun") this.waitFor(this.#walk.pause());
    return this.#state === "begun";
  }

  /** Takes the hold away with every patch above it, if the middleware inside is done. */
  lift(): boolean {
    if (!this.#body.hasEnded) return false;
    if (this.#state === "passing") return true;
    for (const name of METHODS)
      if (Reflect.get(this.#res, name) !== this.#below[name]) Reflect.set(this.#res, name, this.#below[name]);
    this.#isReleased = true;
    this.#state = "passing";
    return true;
  }

  #patch(name: keyof Methods, held: (...args: unknown[]) => unknown): void {
    const method = (...args: unknown[]): unknown =>
      this.#state === "passing" || this.#isWriting ? this.#below[name].apply(this.#res, args) : held.apply(this, args);
    Reflect.set(this.#res, name, method);
  }

  #writeHead(...args: unknown[]): unknown {
    const res = this.#res;
    // Node, or a patch below, may ask for the outside's head on a later tick.
    if (this.#isReleased && !res._header) return this.#below.writeHead.apply(res, args);
    if (this.#state !== "open") return res;
    storeHeadArguments(res, args);
    this.#status = res.statusCode = Number(args[0]);
    if (typeof args[1] === "string") res.statusMessage = args[1];
    res._header = "held"; // Now Node itself reports `headersSent`, and refuses more headers.
    this.#state = "begun";
    return res;
  }

  #begin(): void {
    if (this.#state === "open") this.#res.writeHead(this.#res.statusCode);
    if (!this.#isDue) process.nextTick(() => this.#handOver());
    this.#isDue = true;
  }

  #write(chunk: unknown, ...rest: unknown[]): boolean {
    const encoding = typeof rest[0] === "string" ? (rest[0] as BufferEncoding) : undefined;
    const hasRoom = this.#body.add(chunk, encoding, rest.find(isCallback));
    this.#begin();
    return hasRoom;
  }

  #end(...args: unknown[]): unknown {
    const [chunk, encoding] = args;
    if (chunk && !isCallback(chunk)) this.#write(chunk, isCallback(encoding) ? undefined : encoding);
    else this.#begin();
    if (!this.#body.hasEnded) this.#report("writableEnded", () => this.#state !== "passing" || this.#res.finished);
    this.#body.finish();
    const finished = args.find(isCallback);
    if (finished) this.#res.once("finish", finished);
    return this.#res;
  }

  /** A tick after the first write: whole if it has ended by then, or else as a stream. */
  #handOver(): void {
    if (this.#state !== "begun") return;
    const res = this.#res;
    this.#take();
    res.statusCode = this.#status;
    dropHeaders(res, ["transfer-encoding"]);
    res._removedTE = false;
    const isWhole = this.#body.hasEnded && !res.hasHeader("trailer");
    this.#reply = new Reply(
      this.#status,
      isWhole ? (this.#body.read() ?? Buffer.alloc(0)) : this.#body,
      res,
      "verbatim",
    );
    this.#walk.exchange.res = this.#reply;
    this.#walk.report(undefined);
  }

  /** Drops what was written and what will be: the outside answers in another way. */
  #seal(): void {
    const res = this.#res;
    const hasBegun = this.#state === "begun";
    this.#take();
    this.#body.destroy();
    if (hasBegun) dropHeaders(res, BODY_HEADERS);
    muteLateHeaders(res);
  }

  #take(): void {
    const res = this.#res;
    this.#state = "taken";
    res._header = null;
    this.#patch("writeHead", this.#writeHead); // Hooks on the head from inside must not fire for the outside's.
    this.#report("headersSent", () => !this.#isReleased || Boolean(res._header));
    this.#report("writableNeedDrain", () => (this.#state === "passing" ? needsDrain(res) : this.#body.needsDrain));
    if (this.#walk.awaits(this.#ticket)) this.#restoreUrl();

    const view = beneath(res, this.#below, (name, args) => this.#writeBelow(name, args));
    HOLDS.set(view, this);
    this.#walk.exchange.out = view;
  }

  #writeBelow(name: (typeof WRITERS)[number], args: unknown[]): unknown {
    this.lift();
    this.#isReleased = true;
    this.#isWriting = true;
    try {
      return this.#below[name].apply(this.#res, args);
    } finally {
      this.#isWriting = false;
    }
  }

  #report(name: string, get: () => boolean): void {
    Object.defineProperty(this.#res, name, { get, configurable: true });
  }

  #pass(): void {
    this.#state = "passing";
    for (const listener of this.#drains.rawListeners("drain")) this.#below.on.call(this.#res, "drain", listener);
  }

  /** A native response meets a `json` or `send` that was replaced inside before it meets the outside. */
  #sendThroughPatches(): boolean {
    if (SENDERS.every((name) => Reflect.get(this.#res, name) === this.#below[name])) return false;
    this.waitFor(this.#walk.pause());
    return this.#walk.exchange.send();
  }

  /** The chain went on after middleware began the response. What it came to is the rest of the body. */
  #writeRest(): void {
    const { exchange, error } = this.#walk;
    if (error && this.#body.hasEnded) exchange.logError(error);
    else if (error) this.#body.destroy(asError(error));
    else if (exchange.res && exchange.res !== this.#reply) {
      write(
        { out: this.#res, isHead: exchange.isHead, isShared: true, logError: (failure) => exchange.logError(failure) },
        exchange.res,
      );
    }
  }

  #closed(): void {
    this.#body.destroy();
    if (this.#state === "taken" || !this.#walk.awaits(this.#ticket)) return;
    if (this.#state !== "passing") {
      this.#seal();
      this.#res.statusCode = CLIENT_LEFT;
    }
    this.#walk.exchange.res = foreignReply(this.#walk.exchange.out);
    this.#walk.error = undefined;
    this.#walk.end();
  }
}

function isCallback(value: unknown): value is () => void {
  return typeof value === "function";
}
