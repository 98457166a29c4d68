import type { HeaderStore } from "../../lib/seam.js";

/** A response as it is kept for comparing. */
export interface Sample {
  readonly status: number;
  readonly headers: HeaderStore;
  /** The content encoding that `body` is in. */
  readonly encoding: string | undefined;
  /** Absent if it was too large to keep. */
  readonly body: Buffer | undefined;
}

/** Gathers a body, and lets go of all of it once it passes the cap. */
export class CappedBody {
  #chunks: Buffer[] | undefined = [];
  #room: number;

  constructor(maxBytes: number) {
    this.#room = maxBytes;
  }

  /** Takes the first arguments of `write` or `end`, and says whether it is still gathering. */
  add(chunk: unknown, encoding?: unknown): boolean {
    if (this.#chunks && (typeof chunk === "string" || chunk instanceof Uint8Array)) {
      const textEncoding = typeof encoding === "string" ? (encoding as BufferEncoding) : undefined;
      this.#room -= Buffer.byteLength(chunk, textEncoding);
      if (this.#room < 0) this.#chunks = undefined;
      else this.#chunks.push(typeof chunk === "string" ? Buffer.from(chunk, textEncoding) : Buffer.from(chunk));
    }
    return this.#chunks !== undefined;
  }

  bytes(): Buffer | undefined {
    return this.#chunks && Buffer.concat(this.#chunks);
  }
}
