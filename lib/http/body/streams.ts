// Reading and releasing a response body that is a stream of any kind: Node's, the web's, or an async iterable.
import type { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { ReadableStream } from "node:stream/web";
import { ignore } from "../../functions.js";
import { onClosed } from "../connection/closing.js";
import { bodyKind } from "./kinds.js";

interface AnyStream {
  on?(event: "error", listener: () => void): unknown;
  destroy?(): unknown;
  cancel?(): unknown;
  return?(): unknown;
}

/** Destroys a stream when the response is over and no sooner: it may feed the stream that replaced it. */
export function destroyWhenClosed(res: ServerResponse, body: unknown): void {
  if (bodyKind(body) !== "stream") return;
  (body as AnyStream).on?.("error", ignore); // The reader gets the error. With no listener, it would end the process.
  onClosed(res, () => release(body as AnyStream));
}

/** Tells a stream or an iterator that no more is wanted. It neither waits nor throws, whatever the source does. */
export function release(source: AnyStream): void {
  new Promise((resolve) => resolve((source.destroy ?? source.cancel ?? source.return)?.call(source))).catch(ignore);
}

/** Returns an iterator that can be released while `next()` is pending, unlike the iterators of Node and web streams. */
export function iteratorOf(source: AsyncIterable<unknown>): AsyncIterator<unknown> & AnyStream {
  if (source instanceof ReadableStream) {
    const reader = source.getReader();
    return { next: () => reader.read() as Promise<IteratorResult<unknown>>, cancel: () => reader.cancel() };
  }
  const iterator = source[Symbol.asyncIterator]();
  return source instanceof Readable ? { next: () => iterator.next(), destroy: () => source.destroy() } : iterator;
}

/** Like `Readable.from`, but destroying the stream also releases an idle source. */
export function toReadable(source: AsyncIterable<unknown>, objectMode: boolean): Readable {
  let iterator: ReturnType<typeof iteratorOf> | undefined;
  return new Readable({
    objectMode,
    ...(objectMode && { highWaterMark: 1 }),
    async read() {
      try {
        iterator ??= iteratorOf(source);
        const { done, value } = await iterator.next();
        if (value === null && !done) throw new TypeError("A response stream must not give null");
        this.push(done ? null : value);
      } catch (error) {
        this.destroy(error instanceof Error ? error : new Error("A response stream failed", { cause: error }));
      }
    },
    destroy(error, done) {
      release(iterator ?? (source as AnyStream));
      done(error);
    },
  });
}

/** The streams that this one is piped to, which Node keeps in a private field. */
export function pipesOf(stream: Readable): readonly unknown[] {
  return (stream as unknown as { _readableState: { pipes: unknown[] } })._readableState.pipes;
}
