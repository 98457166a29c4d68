// Two ways to share a request's body with another reader. `readAndPutBack` reads first, and leaves the body unread for
// a later parser or proxy: a stream accepts `unshift` until it emits "end", which it does not do while every read asks
// for exactly what is buffered. `Recording` copies the body while another reader consumes it.
import type { IncomingMessage, ServerResponse } from "node:http";
import { ByteList } from "../../../lib/http/body/byte-list.js";
import {
  alreadyRead,
  checkReadable,
  cutShort,
  discardRest,
  isCancelled,
  onBodyEnd,
  tooLarge,
  tooLate,
} from "../../../lib/http/body/collect.js";
import { watchCalls } from "../../../lib/patches.js";

export function readAndPutBack(raw: IncomingMessage, res: ServerResponse, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    checkReadable(raw, res);
    const body = new ByteList();
    const putBack = (): Buffer => {
      const bytes = body.bytes();
      raw.off("newListener", yieldToReader).off("readable", take).off("close", left).unshift(bytes);
      return bytes;
    };
    const take = (): boolean => {
      while (raw.readableLength > 0) body.add(raw.read(raw.readableLength));
      if (body.size <= limit && !hasFullyArrived(raw)) return false;
      const bytes = putBack();
      if (bytes.length > limit) reject(tooLarge(limit));
      else if (isCancelled(raw, bytes.length)) reject(cutShort());
      else resolve(bytes);
      return true;
    };
    const left = (): unknown => (!raw.destroyed && take()) || reject(cutShort());
    // A second reader has come before the end. It gets the body from the start, and this one listens beside it.
    const yieldToReader = (event: string): void => {
      if (event !== "data" && event !== "readable") return;
      putBack();
      resolve(new Recording(raw, limit).whole(res));
    };

    discardRest(raw, res);
    if (take()) return;
    raw.read(0); // Otherwise adding the listener reads on the next tick, which would end an empty body.
    raw.on("readable", take).on("close", left).on("newListener", yieldToReader);
  });
}

/** `raw.complete` is no use here: adapters for serverless platforms set it from the start. */
function hasFullyArrived(raw: IncomingMessage): boolean {
  return (raw as IncomingMessage & { _readableState: { ended: boolean } })._readableState.ended;
}

/**
 * Copies the bytes that a parser reads and drops, since a webhook's signature is made over them. It wraps `emit`, since
 * a "data" listener would start the flow.
 */
export class Recording {
  readonly #raw: IncomingMessage & { _dumped?: boolean };
  /** `undefined` once the recording has stopped. */
  #bytes: ByteList | undefined = new ByteList();
  #onStop: ((reason: Error) => void) | undefined;

  constructor(raw: IncomingMessage, limit: number) {
    this.#raw = raw;
    watchCalls(raw, "emit", (event, chunk) => event === "data" && this.#bytes && this.#add(this.#bytes, chunk, limit));
  }

  get isIntact(): boolean {
    return this.#bytes !== undefined;
  }

  stop(): void {
    this.#bytes = undefined;
  }

  /** The body, once its reader has had all of it. */
  whole(res: ServerResponse): Promise<Buffer> {
    const raw = this.#raw;
    const bytes = this.#bytes as ByteList;
    return new Promise((resolve, reject) => {
      const ended = (error?: Error): void => {
        // Node drops a body that no one has begun to read by the time the response is sent.
        const isDropped = raw._dumped && bytes.size !== Number(raw.headers["content-length"]);
        if (error || isDropped) reject(error ?? tooLate());
        else resolve(bytes.bytes());
      };
      if (raw.readableEnded) return ended(isCancelled(raw, bytes.size) ? cutShort() : undefined);
      if (raw.destroyed) return ended(cutShort());
      this.#onStop = reject;
      onBodyEnd(raw, () => bytes.size, ended);
      discardRest(raw, res);
    });
  }

  #add(bytes: ByteList, chunk: unknown, limit: number): void {
    // A reader that sets an encoding leaves no bytes to record.
    const isBytes = Buffer.isBuffer(chunk);
    if (isBytes) bytes.add(chunk);
    if (isBytes && bytes.size <= limit) return;
    this.stop();
    this.#onStop?.(isBytes ? tooLarge(limit) : alreadyRead());
  }
}
