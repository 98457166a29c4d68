import type { Chain, Exchange } from "../../../lib/bridge.js";
import { asError, errorHeaders } from "../../../lib/errors/thrown.js";
import { copyHeaders, HeaderMap, type HeaderStore } from "../../../lib/headers/headers.js";
import type { Failure, Outcome, Sample } from "./outcome.js";
import { sampleOf } from "./sample.js";
import { ResponseTap } from "./tap.js";

/**
 * Watches what the old code makes of a request, at the migration's link. That is whichever comes first: the
 * outcome of the chain, as when Koa code returns or throws, or what Express code writes.
 */
export class OldOutcome {
  readonly #exchange: Exchange;
  readonly #maxBytes: number;
  readonly #tap: ResponseTap;
  #ofChain: Outcome | undefined;

  constructor(chain: Chain, maxBytes: number) {
    this.#exchange = chain.exchange;
    this.#maxBytes = maxBytes;
    this.#tap = new ResponseTap(chain.exchange.raw, maxBytes);
    const passOn = chain.interceptOutcome((error) => {
      try {
        if (!this.#tap.sample) this.#ofChain ??= this.#snapshot(error, chain.isEnclosed);
      } catch (failure) {
        this.#ofChain = failureOf(failure, this.#exchange.raw); // It has no JSON form, and will fail when written.
      }
      if (this.#ofChain?.kind === "response") this.#tap.stop();
      passOn(error);
    });
  }

  /** What was written past the link in the end. For an error, that is the page that code further out made of it. */
  get written(): Sample | undefined {
    return this.#tap.sample;
  }

  /** Call it when the response is over. It gives nothing if the client left first. */
  get(): Outcome | undefined {
    return this.#exchange.raw.finished ? (this.#ofChain ?? this.written) : undefined;
  }

  /** Taken now, since earlier middleware is about to get the response and may change it. */
  #snapshot(error: unknown, isEnclosed: boolean): Outcome | undefined {
    const { res: given, raw } = this.#exchange;
    if (error) return failureOf(error, raw);
    // With no code outside to change it, the response is about to be written, and the tap will have it.
    if (!given || given.origin === "foreign" || !isEnclosed) return undefined;
    return sampleOf(given, raw, this.#maxBytes);
  }
}

export function failureOf(thrown: unknown, res: HeaderStore): Failure {
  const error = asError(thrown);
  return { kind: "error", error, headers: copyHeaders(errorHeaders(error), HeaderMap.of(res)) };
}
