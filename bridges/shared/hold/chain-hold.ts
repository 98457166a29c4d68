// Ties a hold to the chain whose middleware writes into it, and decides when the outside gets the response. states.ts
// defines "inside" and "outside".

import type { ServerResponse } from "node:http";
import {
  type Chain,
  type Done,
  type Exchange,
  foreignReply,
  type Reply,
  type RequestHooks,
  stageHead,
  write,
} from "../../../lib/bridge.js";
import { CLIENT_LEFT, isClosed, isWritable, onClosed } from "../../../lib/http/connection/closing.js";
import { asError } from "../../../lib/http/errors/thrown.js";
import { Hold, holdsOn } from "./hold.js";

/** Call before running middleware that may write to Node's response. Returns `undefined` if no link waits outside. */
export function holdResponse(chain: Chain): ChainHold | undefined {
  if (!chain.isEnclosed) return undefined;
  const holds = holdsOn(chain.exchange.raw) as readonly ChainHold[] | undefined;
  const hold = holds?.findLast((one) => one.chain === chain) ?? new ChainHold(chain);
  hold.middlewareStarted();
  return hold;
}

/** The hold that the final response of this exchange has to get past, if there is one. */
export function holdOver({ hooks }: Exchange): ChainHold | undefined {
  return hooks.find((one) => one instanceof ChainHold);
}

/** Ends any hold, so that Node's response can be written directly. Returns false if middleware is still writing. */
export function releaseResponse(exchange: Exchange): boolean {
  return holdOver(exchange)?.tryRelease() ?? true;
}

export class ChainHold extends Hold implements RequestHooks {
  readonly chain: Chain;
  readonly #res: ServerResponse;
  /** Tells the outside how the chain came out. */
  readonly #report: Done;
  /** Whether the chain can go on only when middleware calls `next` or writes. */
  #isWaiting = false;
  #isWatchingClose = false;
  /** The URL when that middleware began. A router that responds does not put its prefix back. */
  #url = "";
  /** What the outside was given. */
  #reply: Reply | undefined;

  constructor(chain: Chain) {
    super(chain.exchange.raw);
    this.chain = chain;
    this.#res = chain.exchange.raw;
    this.#report = chain.interceptOutcome((error) => this.#chainEnded(error));
  }

  middlewareStarted(): void {
    this.#isWaiting = true;
    this.#url = this.chain.exchange.req.url;
  }

  middlewareCalledNext(): void {
    this.#isWaiting = false;
  }

  /** Middleware that has neither responded nor called `next` may never do so if its client leaves. */
  middlewareReturned(): void {
    if (!this.#isWaiting || this.hasEnded || (this.#isWatchingClose && !isClosed(this.#res))) return;
    this.#isWatchingClose = true;
    onClosed(this.#res, () => this.#closed());
  }

  /** Sends a whole response that has come back as it was held. */
  send(reply: Reply): boolean {
    if (reply.origin !== "verbatim" || reply.trailers || !this.restoreFraming(reply.status, reply.body)) return false;
    if (!isWritable(this.#res)) return true;
    stageHead(this.#res, reply);
    this.#res.end(reply.body);
    return true;
  }

  /** The outside writes to Node's response if the hold can end, and else to a view. */
  output(): ServerResponse {
    this.tryRelease();
    return this.view();
  }

  /** The outside gets the response now. The chain may end later, or never. */
  protected override handOver(reply: Reply): void {
    this.#reply = reply;
    this.#letOutsideWrite();
    this.chain.respond(reply);
    this.#report(undefined);
  }

  #chainEnded(error: unknown): void {
    const { isAbandoned } = this.chain;
    this.resume();
    if (this.#reply) {
      // The outside already has the response.
      if (!isAbandoned) this.#writeRest(error);
    } else if (this.state === "buffering" && !isAbandoned && (!error || this.hasEnded)) {
      // Middleware began a response, and then called `next`.
      this.#runAsMiddleware(() => this.#writeRest(error));
    } else if (this.state === "buffering" || (this.state === "open" && isAbandoned && this.#isWaiting)) {
      // It failed or timed out before the outside had the response.
      this.discard();
      this.#letOutsideWrite();
      this.#report(error);
    } else if (this.state === "open" && !error && this.hasNewSenders) {
      // Nothing was written, but `res.json` or `res.send` was replaced.
      this.#runAsMiddleware(() => this.#sendThroughPatches());
    } else {
      // Nothing was written.
      this.#stepAside(error);
    }
  }

  /** The chain has ended, but the outside is to wait for what `action` writes into the hold. */
  #runAsMiddleware(action: () => void): void {
    this.middlewareStarted();
    action();
    this.middlewareReturned();
  }

  #stepAside(error: unknown): void {
    this.#isWaiting = false;
    this.tryRelease();
    this.#report(error);
  }

  /**
   * Sends a native response through a `res.json` or `res.send` that the inside replaced, before the outside gets it.
   */
  #sendThroughPatches(): void {
    const { res: reply, hooks } = this.chain.exchange;
    try {
      if (!hooks.some((one) => reply && one.send?.(reply))) this.#stepAside(undefined);
    } catch (error) {
      this.#isWaiting = false;
      this.chain.interrupt(error);
    }
  }

  /** The chain went on after middleware began the response. The chain's result is the rest of the body. */
  #writeRest(error: unknown): void {
    const { exchange } = this.chain;
    const reply = exchange.res;
    const failed = (failure: unknown): void => this.#chainEnded(failure);
    try {
      if (error && this.hasEnded) exchange.logError(error);
      else if (error) this.breakOff(asError(error));
      else if (reply?.origin === "link" && reply.body !== this.#reply?.body)
        write(this.#res, reply, exchange)?.catch(failed);
    } catch (failure) {
      failed(failure);
    }
  }

  #letOutsideWrite(): void {
    const { exchange } = this.chain;
    if (this.#isWaiting) exchange.req.url = this.#url;
    this.#isWaiting = false;
    exchange.addHooks(this);
  }

  #closed(): void {
    if (!this.#isWaiting) return;
    const { exchange } = this.chain;
    const wasHolding = this.state !== "released";
    this.abort();
    if (wasHolding) this.#res.statusCode = CLIENT_LEFT;
    this.#reply = foreignReply(this.#res);
    this.#letOutsideWrite();
    exchange.res = this.#reply;
    this.chain.clearError();
    this.chain.end(); // This reports nothing, now that `#reply` is set.
    this.#report(undefined);
  }
}
