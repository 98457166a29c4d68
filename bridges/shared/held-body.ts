import { Readable } from "node:stream";
import { ignore } from "../../lib/seam.js";

/** What middleware writes into a hold, as a stream that tells the writer when to wait. */
export class HeldBody extends Readable {
  hasEnded = false;
  needsDrain = false;
  readonly #drained: () => void;
  #whenRoom: (() => void)[] = [];

  constructor(drained: () => void) {
    super();
    this.#drained = drained;
    this.on("error", ignore);
  }

  /** Says whether there is room for more, as `write` does. */
  add(chunk: unknown, encoding: BufferEncoding | undefined, written: (() => void) | undefined): boolean {
    if (typeof chunk !== "string" && !ArrayBuffer.isView(chunk)) {
      throw new TypeError(`A response takes strings or bytes, not a value of type ${typeof chunk}`);
    }
    if (this.hasEnded || this.destroyed) {
      if (written) process.nextTick(written);
      return false;
    }
    // A writer may use its buffer again once it is called back.
    const bytes =
      typeof chunk === "string" ? Buffer.from(chunk, encoding) : written ? Buffer.from(chunk as Uint8Array) : chunk;
    const hasRoom = this.push(bytes);
    if (written && hasRoom) process.nextTick(written);
    else if (written) this.#whenRoom.push(written);
    this.needsDrain ||= !hasRoom;
    return hasRoom;
  }

  finish(): void {
    if (!this.hasEnded) this.push(null);
    this.hasEnded = true;
    this.#makeRoom();
  }

  override _read(): void {
    if (!this.needsDrain) return;
    this.#makeRoom();
    process.nextTick(this.#drained);
  }

  #makeRoom(): void {
    this.needsDrain = false;
    for (const written of this.#whenRoom.splice(0)) process.nextTick(written);
  }
}
