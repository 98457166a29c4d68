import type { ServerResponse } from "node:http";
import { ignore } from "../../functions.js";
import { isWritable, onClosed } from "../connection/closing.js";
import { isEventStream } from "../headers/head.js";
import { iteratorOf, release } from "./streams.js";

/** Makes a streamed body honour the response's headers. */
export class StreamCheck {
  readonly #res: ServerResponse & { flush?(): void };
  readonly #isEvents: boolean;
  /** The bytes still to be written according to `Content-Length`, or NaN without that header. */
  #remaining: number;

  constructor(res: ServerResponse) {
    this.#res = res;
    this.#isEvents = isEventStream(res.getHeader("content-type"));
    this.#remaining = Number(res.getHeader("content-length") ?? Number.NaN);
  }

  beforeWrite(chunk: unknown): void {
    this.#remaining -= sizeOf(chunk);
    if (this.#remaining < 0) throw new RangeError("A response stream is longer than its Content-Length");
  }

  /** Middleware that buffers a response, such as a compressor, adds `flush()` for events that cannot wait. */
  afterWrite(): void {
    if (this.#isEvents) this.#res.flush?.();
  }

  beforeEnd(): void {
    if (this.#remaining > 0) throw new RangeError("A response stream is shorter than its Content-Length");
  }
}

/**
 * Writes a stream's chunks as fast as the client reads them, and stops if it disconnects. Unlike `pipe`, this rejects
 * on a chunk that cannot be written, and leaves the response untouched if the source fails before its first chunk.
 * `begin` is called when the first chunk arrives.
 */
export async function pump(source: AsyncIterable<unknown>, res: ServerResponse, begin: () => void): Promise<void> {
  const chunks = iteratorOf(source);
  let wake = ignore;
  res.on("drain", () => wake());
  onClosed(res, () => {
    release(chunks);
    wake();
  });

  for (let check: StreamCheck | undefined; ; ) {
    const { done, value } = await chunks.next();
    if (!isWritable(res)) return;
    if (!check) {
      if (!done) sizeOf(value);
      begin();
      check = new StreamCheck(res);
    }
    if (done) return check.beforeEnd();
    check.beforeWrite(value);
    const isFull = res.write(value) === false; // A serverless adapter's `write` returns `undefined`.
    check.afterWrite();
    if (isFull) await new Promise<void>((resolve) => (wake = resolve));
  }
}

/** Returns a chunk's size in bytes. Throws if the chunk cannot be sent. */
function sizeOf(chunk: unknown): number {
  if (typeof chunk === "string" || ArrayBuffer.isView(chunk)) return Buffer.byteLength(chunk as string | Uint8Array);
  throw new TypeError(`A response stream must give strings or bytes, not a value of type ${typeof chunk}`);
}
