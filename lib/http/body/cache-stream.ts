import { Readable } from "node:stream";

/** A buffer of 128 KiB or more is slow to allocate. */
const COPY_BYTES = 64 * 1024;

/** Streams a range of bytes that other requests share. It gives copies, since a reader may modify its chunks. */
export class CacheStream extends Readable {
  /** Set this for a reader that is known to leave its chunks alone. Copying takes most of a request's time. */
  skipsCopying = false;
  #rest: Buffer;

  constructor(bytes: Buffer, { start, end }: { start: number; end: number }) {
    super({ highWaterMark: 0 });
    this.#rest = bytes.subarray(start, end + 1);
  }

  override _read(): void {
    const isSafe = this.skipsCopying && this.listenerCount("data") === 0;
    const chunk = isSafe ? this.#rest : Buffer.from(this.#rest.subarray(0, COPY_BYTES));
    this.#rest = this.#rest.subarray(chunk.length);
    this.push(chunk);
    if (this.#rest.length === 0) this.push(null);
  }
}
