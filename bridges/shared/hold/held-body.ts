// The body of a held response, and its backpressure.

import { EventEmitter } from "node:events";
import type { ServerResponse } from "node:http";
import { getDefaultHighWaterMark, Readable } from "node:stream";
import { types } from "node:util";
import { ignore } from "../../../lib/functions.js";
import { chunkToBytes } from "../../../lib/http/body/byte-list.js";
import { watchCalls } from "../../../lib/patches.js";

/** What middleware writes into a hold. It is a list of chunks until someone asks for it as a stream. */
export class HeldBody {
  hasEnded = false;
  /** Whether the writer has been told to wait. */
  needsDrain = false;
  readonly #drained: () => void;
  readonly #keepsChunks: boolean;
  readonly #chunks: Buffer[] = [];
  #size = 0;
  #stream: Readable | undefined;
  /** The callbacks of writes that found no room. */
  readonly #waiting: (() => void)[] = [];

  /** With `keepsChunks`, a reader of the stream gets the same Buffer objects that were added. */
  constructor(drained: () => void, keepsChunks: boolean) {
    this.#keepsChunks = keepsChunks;
    this.#drained = drained;
  }

  /** Returns whether there is room for more, as `write` does. */
  add(bytes: Buffer, written?: () => void): boolean {
    if (this.hasEnded || this.#stream?.destroyed) {
      if (written) process.nextTick(written);
      return false;
    }
    this.#size += bytes.length;
    if (!this.#stream) this.#chunks.push(bytes);
    const hasRoom = this.#stream ? this.#stream.push(bytes) : this.#size < getDefaultHighWaterMark(false);
    this.needsDrain ||= !hasRoom;
    if (written && hasRoom) process.nextTick(written);
    else if (written) this.#waiting.push(written);
    return hasRoom;
  }

  end(): void {
    if (!this.hasEnded) this.#stream?.push(null);
    this.hasEnded = true;
    this.#makeRoom();
  }

  bytes(): Buffer {
    return this.#chunks.length === 1 ? (this.#chunks[0] as Buffer) : Buffer.concat(this.#chunks);
  }

  stream(): Readable {
    if (this.#stream) return this.#stream;
    const read = (): void => {
      if (this.needsDrain) process.nextTick(this.#drained);
      this.#makeRoom();
    };
    this.#stream = new Readable({ read, objectMode: this.#keepsChunks })
      .on("error", ignore)
      .on("close", () => this.#makeRoom());
    for (const chunk of this.#chunks.splice(0)) this.#stream.push(chunk);
    if (this.hasEnded) this.#stream.push(null);
    return this.#stream;
  }

  #makeRoom(): void {
    this.needsDrain = false;
    for (const written of this.#waiting.splice(0)) process.nextTick(written);
  }
}

/** The bytes among the arguments of `write` or `end`. Throws for a chunk that Node would reject. */
export function toBytes(chunk: unknown, encoding: unknown, mayBeReused: boolean): Buffer {
  if (typeof chunk !== "string" && !types.isUint8Array(chunk)) {
    const error = new TypeError(`A response takes strings or bytes, not a value of type ${typeof chunk}`);
    throw Object.assign(error, { code: "ERR_INVALID_ARG_TYPE" });
  }
  return mayBeReused && typeof chunk !== "string" ? Buffer.from(chunk) : chunkToBytes(chunk, encoding);
}

/**
 * The inside's "drain" listeners, kept off the response. To the inside, "drain" means that the held body has room, and
 * to the outside, that the socket has. If each got the other's event, the body would pile up in memory.
 */
export class DrainListeners extends EventEmitter {
  constructor(res: ServerResponse) {
    super();
    for (const name of ["off", "removeListener"]) {
      watchCalls(res, name, (event, listener) => this.removeListener(event as string, listener as () => void));
    }
  }

  /** Moves the listeners to the response, when the hold ends and the inside writes to the socket after all. */
  moveTo(res: ServerResponse): void {
    for (const listener of this.rawListeners("drain")) res.on("drain", listener as () => void);
    this.removeAllListeners();
  }
}
