// A parser keeps its result and drops the bytes, which a webhook's signature is made over. This keeps
// a copy as they go by. It listens in at `emit`, since a "data" listener would start the flow.

import type { IncomingMessage, ServerResponse } from "node:http";
import { ByteList } from "../../../lib/body/byte-list.js";
import {
  alreadyRead,
  cutShort,
  discardRest,
  isCancelled,
  onBodyEnd,
  tooLarge,
  tooLate,
} from "../../../lib/body/collect.js";
import { watchCalls } from "../../../lib/functions/wrap-method.js";

export class Recording {
  readonly #raw: IncomingMessage & { _dumped?: boolean };
  /** Absent once the recording has stopped. */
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
