import type { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { ReadableStream } from "node:stream/web";
import { isEventStream } from "../response/head.js";
import { destroyWhenClosed, ignore, isWritable, onClosed } from "./closing.js";

/**
 * Writes a stream's chunks as fast as the client takes them, and stops if it leaves. Unlike `pipe`,
 * this rejects on a chunk that cannot be written, and leaves the response whole when the source
 * fails before its first chunk, at which point `begin` is called.
 */
export async function pump(source: AsyncIterable<unknown>, out: ServerResponse, begin: () => void): Promise<void> {
  // A web stream cannot be cancelled while a loop waits on it.
  const chunks = source instanceof ReadableStream ? Readable.fromWeb(source, { objectMode: true }) : source;
  destroyWhenClosed(out, chunks);

  let wake = ignore;
  out.on("drain", () => wake());
  onClosed(out, () => wake());

  let owed: number | undefined;
  let flush: (() => void) | undefined;
  const start = (): number => {
    begin();
    // Whatever buffers a response, as a compressor does, offers flush() for events that cannot wait.
    if (isEventStream(out.getHeader("content-type"))) flush = (out as { flush?(): void }).flush;
    return Number(out.getHeader("content-length") ?? Number.NaN);
  };

  for await (const chunk of chunks) {
    if (!isWritable(out)) return;
    if (typeof chunk !== "string" && !ArrayBuffer.isView(chunk)) {
      throw new TypeError(`A response stream must give strings or bytes, not a value of type ${typeof chunk}`);
    }
    owed = (owed ?? start()) - Buffer.byteLength(chunk as string | Uint8Array);
    if (owed < 0) throw new RangeError("A response stream is longer than its Content-Length");
    const hasRoom = out.write(chunk);
    flush?.call(out);
    if (!hasRoom) await new Promise<void>((resolve) => (wake = resolve));
  }
  if (!isWritable(out)) return;
  if ((owed ?? start()) > 0) throw new RangeError("A response stream is shorter than its Content-Length");
}
