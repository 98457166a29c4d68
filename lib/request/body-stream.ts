// What `req.stream()` gives. It is not the request itself: a loop that stops early, or a pipeline that
// fails, would destroy that, and the connection with it.
import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { checkReadable, discardRest, onBodyEnd, tooLate } from "../body/collect.js";
import { pipesOf } from "../body/streams.js";
import { ignore } from "../functions/ignore.js";

/** Once the response is sent, a reader that takes nothing for this long has given up. */
const PATIENCE_MS = 1000;

export class BodyStream extends Readable {
  readonly #raw: IncomingMessage;
  readonly #res: ServerResponse;
  #hasBegun = false;
  #isFull = false;
  #size = 0;
  #patience: NodeJS.Timeout | undefined;

  constructor(raw: IncomingMessage, res: ServerResponse) {
    super();
    this.#raw = raw;
    this.#res = res;
    this.on("error", ignore);
  }

  override _read(): void {
    if (!this.#hasBegun) this.#begin();
    this.#patience?.refresh();
    this.#isFull = false;
    this.#raw.resume();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#patience);
    if (this.#hasBegun) this.#raw.off("data", this.#take)[this.#res.finished || this.#patience ? "resume" : "pause"]();
    done(error);
  }

  #begin(): void {
    const raw = this.#raw;
    checkReadable(raw, this.#res);
    this.#hasBegun = true;
    if (raw.readableEnded) return void this.push(null);
    // A host that is about to write an error page lets the body flow, and waits for its end.
    raw.on("data", this.#take).on("resume", () => this.#isFull && !raw.isPaused() && this.#waitForReader());
    onBodyEnd(
      raw,
      () => this.#size,
      (error) => (error ? this.destroy(error) : this.push(null)),
    );
    discardRest(raw, this.#res, () => (this.destroyed ? raw.resume() : this.#waitForReader()));
  }

  readonly #take = (chunk: Buffer): void => {
    this.#size += chunk.length;
    this.#isFull = !this.push(chunk);
    if (this.#isFull) this.#raw.pause();
  };

  /** A link may answer first and read on. One that has only stopped reading must not stall the connection. */
  #waitForReader(): void {
    this.#patience ??= setTimeout(() => {
      if (this.#raw.complete && this.#res.finished) return;
      if (this.#raw.isPaused() && pipesOf(this).length === 0) this.destroy(tooLate());
      else this.#patience?.refresh();
    }, PATIENCE_MS).unref();
  }
}
