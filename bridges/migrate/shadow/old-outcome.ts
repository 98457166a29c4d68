import type { Chain, Exchange } from "../../../lib/bridge.js";
import { findSessionOwner } from "../../shared/request/session.js";
import type { Failure } from "../compare/outcome.js";
import { copyOfSession } from "./request-copy.js";
import { type Sample, sampleReply, toFailure } from "./sample.js";
import { ResponseTap } from "./tap.js";

/**
 * Watches what the old code makes of a request, at the migration's link. That is whichever comes first: the
 * outcome of the chain, as when Koa code returns or throws, or what Express code writes.
 */
export class OldOutcome {
  /**
   * The session when the old side responded. `undefined` if there was none at the link, and `null` if it could not be
   * read.
   */
  session: object | null | undefined;
  readonly #exchange: Exchange;
  readonly #hasSession: boolean;
  readonly #tap: ResponseTap;
  #ofChain: Sample | Failure | undefined;

  constructor(chain: Chain, maxBytes: number) {
    const { exchange } = chain;
    this.#exchange = exchange;
    this.#hasSession = findSessionOwner(exchange.req.raw) !== undefined;
    this.#tap = new ResponseTap(exchange.raw, maxBytes, () => this.#noteSession());
    const passOn = chain.interceptOutcome((error) => {
      try {
        if (!this.#tap.sample) this.#ofChain ??= this.#snapshot(error, chain.isEnclosed, maxBytes);
      } catch (failure) {
        this.#ofChain = toFailure(failure, exchange.raw); // The body has no JSON form, and will fail when written.
      }
      if (this.#ofChain) this.#noteSession();
      if (this.#ofChain?.kind === "response") this.#tap.stop();
      passOn(error);
    });
  }

  /** What was written past the link in the end. For an error, that is the page that code further out made of it. */
  get written(): Sample | undefined {
    return this.#tap.sample;
  }

  get hasEarlierPatches(): boolean {
    return this.#tap.hasEarlierPatches;
  }

  /** Read it when the response is over. It is `undefined` if the client left first. */
  get atLink(): Sample | Failure | undefined {
    return this.#exchange.raw.finished ? (this.#ofChain ?? this.written) : undefined;
  }

  #noteSession(): void {
    if (this.#hasSession && this.session === undefined) this.session = copyOfSession(this.#exchange);
  }

  /** Taken now, since earlier middleware is about to get the response and may change it. */
  #snapshot(error: unknown, isEnclosed: boolean, maxBytes: number): Sample | Failure | undefined {
    const { res: given, raw } = this.#exchange;
    if (error) return toFailure(error, raw);
    // With no code outside to change it, the response is about to be written, and the tap will have it.
    if (!given || given.origin === "foreign" || !isEnclosed) return undefined;
    return sampleReply(given, raw, maxBytes);
  }
}
