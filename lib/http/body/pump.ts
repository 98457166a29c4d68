import type { ServerResponse } from "node:http";
import { ignore } from "../../functions.js";
import { isWritable, onClosed } from "../connection/closing.js";
import { isEventStream } from "../headers/head.js";
import { iteratorOf, release } from "./streams.js";

/** Keeps a streamed body true to the head that is on the response. */
export class StreamCheck {
  readonly #res: ServerResponse & { flush?(): void };
  readonly #isEvents: boolean;
  /** The bytes that `Content-Length` still promises, or NaN without that header. */
  #owed: number;

  constructor(res: ServerResponse) {
    this.#res = res;
    this.#isEvents = isEventStream(res.getHeader("content-type"));
    this.#owed = Number(res.getHeader("content-length") ?? Number.NaN);
  }

  beforeWrite(chunk: unknown): void {
    this.#owed -= sizeOf(chunk);
    if (this.#owed < 0) throw new RangeError("A response stream is longer than its Content-Length");
  }

  /** Whatever buffers a response, as a compressor does, offers `flush()` for events that cannot wait. */
  afterWrite(): void {
    if (this.#isEvents) this.#res.flush?.();
  }

  beforeEnd(): void {
    if (this.#owed > 0) throw new RangeError("A response stream is shorter than its Content-Length");
  }
}

/**
 * Writes a stream's chunks as fast as the client takes them, and stops if it leaves. Unlike `pipe`,
 * this rejects on a chunk that cannot be written, and leaves the response untouched when the source
 * fails before its first chunk. `begin` is called when that has come.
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
    const isFull = res.write(value) === false; // The write of a serverless adapter returns nothing.
    check.afterWrite();
    if (isFull) await new Promise<void>((resolve) => (wake = resolve));
  }
}

/** Throws if it is not a chunk that can be sent. */
function sizeOf(chunk: unknown): number {
  if (typeof chunk === "string" || ArrayBuffer.isView(chunk)) return Buffer.byteLength(chunk as string | Uint8Array);
  throw new TypeError(`A response stream must give strings or bytes, not a value of type ${typeof chunk}`);
}
