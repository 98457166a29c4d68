// How a request came out at the migration's link, in a form that can be compared.

import { ByteList } from "../../../lib/body/byte-list.js";
import { type BodyKind, bodyKind } from "../../../lib/body/kinds.js";
import type { Reply } from "../../../lib/bridge.js";
import type { HeaderStore } from "../../../lib/headers/headers.js";

export type Outcome = Sample | Failure | Miss;

/** A response. */
export interface Sample {
  readonly kind: "response";
  readonly status: number;
  readonly headers: HeaderStore;
  readonly body: CappedBody;
  /** Which of `res.json` and `res.send` it went through, of those that earlier middleware has replaced. */
  readonly via?: string | undefined;
  /** What Koa middleware finds at `ctx.body`, and may go by. It is known only of a response that was not written by hand. */
  readonly form?: BodyKind | undefined;
}

/** An error that left the link. */
export interface Failure {
  readonly kind: "error";
  readonly error: Error;
  /** The headers that had been set by then, with the error's own. */
  readonly headers: HeaderStore;
  /** Set if the error is known only from Express's page for it, which showed this much. */
  readonly shows?: "status" | "message";
}

/** Nothing answered. */
export interface Miss {
  readonly kind: "miss";
}

export const MISS: Miss = { kind: "miss" };

export function formOf(reply: Reply | undefined): BodyKind | undefined {
  if (reply?.origin === "status" || (reply?.origin === "verbatim" && reply.body === null)) return "none";
  return reply?.body ? bodyKind(reply.body) : undefined;
}

/** Gathers a body, and lets go of all of it once it passes the cap. */
export class CappedBody {
  /** Set once all of it has come. */
  isComplete = false;
  size = 0;
  readonly #maxBytes: number;
  #bytes: ByteList | undefined = new ByteList();

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  /** Takes the first arguments of `write` or `end`, and says whether it is still gathering. */
  add(chunk: unknown, encoding?: unknown): boolean {
    if (this.#bytes && (typeof chunk === "string" || chunk instanceof Uint8Array)) {
      const textEncoding = typeof encoding === "string" ? (encoding as BufferEncoding) : undefined;
      this.size += Buffer.byteLength(chunk, textEncoding);
      if (this.size > this.#maxBytes) this.#bytes = undefined;
      else this.#bytes.add(typeof chunk === "string" ? Buffer.from(chunk, textEncoding) : Buffer.from(chunk));
    }
    return this.#bytes !== undefined;
  }

  /** Nothing if it was too large to keep. */
  bytes(): Buffer | undefined {
    return this.#bytes?.bytes();
  }
}
