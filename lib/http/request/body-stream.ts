// The stream that `req.stream()` returns. It is not the request itself: a loop that stops early, or a pipeline that
// fails, would destroy the request, and the connection with it.

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { Readable } from "node:stream";
import { ignore, toDelay } from "../../functions.js";
import { checkReadable, cutShort, discardRest, onBodyEnd, tooLate } from "../body/collect.js";
import { pipesOf } from "../body/streams.js";

/** After an error or a refusal, a reader that reads nothing for this long is assumed to have stopped. */
const READER_IDLE_MS = 1000;
/** Node's default, for a request that has no server. */
const REQUEST_TIMEOUT_MS = 300_000;

export class BodyStream extends Readable {
  readonly #raw: IncomingMessage;
  readonly #res: ServerResponse;
  #hasBegun = false;
  #isFull = false;
  #size = 0;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(raw: IncomingMessage, res: ServerResponse) {
    super();
    this.#raw = raw;
    this.#res = res;
    this.on("error", ignore);
  }

  override _read(): void {
    if (!this.#hasBegun) this.#begin();
    this.#idleTimer?.refresh();
    this.#isFull = false;
    this.#raw.resume();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#idleTimer);
    this.#raw.off("timeout", ignore);
    if (this.#hasBegun) this.#raw.off("data", this.#take)[this.#res.finished || this.#idleTimer ? "resume" : "pause"]();
    done(error);
  }

  #begin(): void {
    const raw = this.#raw;
    checkReadable(raw, this.#res);
    this.#hasBegun = true;
    if (raw.readableEnded) return void this.push(null);
    // A host that is about to write an error page lets the body flow, and waits for its end.
    raw
      .on("data", this.#take)
      .on("resume", () => this.#isFull && !raw.isPaused() && this.#waitForReader(READER_IDLE_MS));
    onBodyEnd(
      raw,
      () => this.#size,
      (error) => (error ? this.destroy(error) : this.push(null)),
    );
    discardRest(raw, this.#res, () => (this.destroyed ? raw.resume() : this.#readOnAfterResponse()), this);
  }

  /** A link may respond first, as with a 202, and then read at its own pace. */
  #readOnAfterResponse(): void {
    const raw = this.#raw;
    const socket: (Socket & { server?: { requestTimeout?: number } }) | undefined = raw.socket;
    const timeout = socket?.server?.requestTimeout ?? REQUEST_TIMEOUT_MS;
    if (this.#res.statusCode >= 400) this.#waitForReader(READER_IDLE_MS);
    else if (timeout > 0) this.#waitForReader(toDelay(timeout));
    if (raw.complete || raw.httpVersionMajor > 1) return;
    // Node now treats the connection as idle: it closes it at `keepAliveTimeout`, and emits no event on the request.
    raw.on("timeout", ignore);
    const closed = (): unknown => raw.complete || this.destroy(cutShort());
    socket?.once("close", closed);
    this.once("close", () => socket?.off("close", closed));
  }

  readonly #take = (chunk: Buffer): void => {
    this.#size += chunk.length;
    this.#isFull = !this.push(chunk);
    if (this.#isFull) this.#raw.pause();
  };

  /** A link that has stopped reading must not stall the connection for good. */
  #waitForReader(ms: number): void {
    this.#idleTimer ??= setTimeout(() => {
      if (this.#raw.complete && this.#res.finished) return;
      if (this.#raw.isPaused() && pipesOf(this).length === 0) this.destroy(tooLate());
      else this.#idleTimer?.refresh();
    }, ms).unref();
  }
}
