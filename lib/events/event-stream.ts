import type { JsonOptions } from "../body/json.js";
import { iteratorOf, release } from "../body/streams.js";
import { ignore } from "../functions/ignore.js";
import { eventText } from "./event-text.js";

const END: IteratorResult<string> = { done: true, value: undefined };

/** A comment, which clients ignore and proxies count as traffic. */
const HEARTBEAT: IteratorResult<string> = { done: false, value: ":\n\n" };

/** Events that are ready together go out in one write, up to about this many characters. */
const BATCH_LENGTH = 16_384;

/**
 * The text of a source's events, with heartbeats while it is quiet. This is no generator, since a generator's
 * `return()` waits behind its `next()`, and the next event may never come.
 */
export class EventStream implements AsyncIterableIterator<string> {
  readonly #source: AsyncIterator<unknown>;
  readonly #heartbeat: number;
  readonly #replacer: JsonOptions["replacer"];
  /** The events that have been read and not yet taken. */
  #text = "";
  /** Whether a `next()` of the source is open. It may outlast many heartbeats. */
  #isReading = false;
  #isWanted = false;
  /** How the source ended. */
  #ending: "done" | { error: unknown } | undefined;
  #isOver = false;
  #wake = ignore;

  constructor(source: AsyncIterable<unknown>, heartbeat: number, replacer: JsonOptions["replacer"]) {
    this.#replacer = replacer;
    this.#source = iteratorOf(source);
    this.#heartbeat = heartbeat;
  }

  async next(): Promise<IteratorResult<string>> {
    if (!this.#text && !this.#ending && !this.#isOver) await this.#wait();
    const text = this.#text;
    this.#text = "";
    if (text) return { done: false, value: text };
    if (this.#isOver || this.#ending === "done") return END;
    if (this.#ending) throw this.#ending.error;
    return HEARTBEAT;
  }

  /** Ends the stream at once, and tells the source without waiting for it. */
  async return(): Promise<IteratorResult<string>> {
    if (!this.#isOver) release(this.#source);
    this.#isOver = true;
    this.#wake();
    return END;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** `Promise.race` would add a reaction to the open `next()` at each heartbeat, and keep them all. */
  async #wait(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    this.#isWanted = true;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      if (this.#heartbeat > 0) timer = setTimeout(resolve, this.#heartbeat);
      if (!this.#isReading) this.#read();
    });
    this.#isWanted = false;
    clearTimeout(timer);
  }

  /** A tick runs only after all the promise jobs. So by then the source has yielded each event that needs no waiting. */
  async #read(): Promise<void> {
    this.#isReading = true;
    try {
      while (this.#isWanted && !this.#ending && !this.#isOver && this.#text.length < BATCH_LENGTH) {
        const { done, value } = await this.#source.next();
        if (!this.#text) process.nextTick(this.#wake);
        if (done) this.#ending = "done";
        else this.#text += eventText(value, this.#replacer);
      }
    } catch (error) {
      this.#ending = { error };
    }
    this.#isReading = false;
    this.#wake();
  }
}
