import { Readable } from "node:stream";
import { type Chain, type Exchange, formatted, type Reply } from "../../../lib/bridge.js";
import { allowsBody, impliedType, isWhole, kindOf, payloadOf } from "../../../lib/http/body.js";
import { copyHeaders, HeaderMap, type HeaderStore } from "../../../lib/http/headers.js";
import { asError, headersOf as errorHeadersOf } from "../../../lib/http/http-error.js";
import { CappedBody, type Failure, formOf, type Outcome, type Sample } from "./outcome.js";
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
    const reply = formatted(given, raw);
    const own = reply.ownHeaders();
    const headers = own && own !== raw ? copyHeaders(own, HeaderMap.of(raw)) : HeaderMap.of(raw);
    const type = reply.origin !== "verbatim" && allowsBody(reply.status) && impliedType(reply.body);
    if (type && (reply.origin === "status" || !headers.hasHeader("content-type")))
      headers.setHeader("content-type", type);
    return { kind: "response", status: reply.status, headers, body: this.#bodyOf(reply), form: formOf(given) };
  }

  #bodyOf({ status, body: source }: Reply): CappedBody {
    const body = new CappedBody(this.#maxBytes);
    if (!allowsBody(status) || kindOf(source) !== "stream") {
      // Koa sends a Map as {}, where ratpack would refuse it.
      const payload = !allowsBody(status) ? "" : kindOf(source) === "json" ? JSON.stringify(source) : payloadOf(source);
      if (isWhole(payload)) body.add(payload);
      body.isComplete = true;
    } else if (source instanceof Readable) {
      // It listens in at `emit`, since a "data" listener would start the flow.
      const emit: (event: string | symbol, ...args: unknown[]) => boolean = source.emit;
      source.emit = (event: string | symbol, ...args: unknown[]) => {
        if (event === "data") body.add(args[0]);
        body.isComplete ||= event === "end";
        return emit.call(source, event, ...args);
      };
    }
    return body;
  }
}

export function failureOf(thrown: unknown, res: HeaderStore): Failure {
  const error = asError(thrown);
  return { kind: "error", error, headers: copyHeaders(errorHeadersOf(error), HeaderMap.of(res)) };
}
