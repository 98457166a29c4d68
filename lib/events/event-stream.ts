import type { JsonOptions } from "../body/json.js";
import { iteratorOf, release } from "../body/streams.js";
import { ignore } from "../functions/ignore.js";
import { eventText } from "./event-text.js";

const END: IteratorResult<string> = { done: true, value: undefined };

/** A comment, which clients ignore and proxies count as traffic. */
const HEARTBEAT: IteratorResult<string> = { done: false, value: ":\n\n" };

/**
 * The text of a source's events, with heartbeats while it is quiet. This is no generator, since a generator's
 * `return()` waits behind its `next()`, and the next event may never come.
 */
export class EventStream implements AsyncIterableIterator<string> {
  readonly #source: AsyncIterator<unknown>;
  readonly #heartbeat: number;
  readonly #replacer: JsonOptions["replacer"];
  /** The source's answer to the one `next()` that is open. It may outlast many heartbeats. */
  #answer: Promise<IteratorResult<unknown>> | undefined;
  #hasAnswered = false;
  #isOver = false;
  #wake = ignore;

  constructor(source: AsyncIterable<unknown>, heartbeat: number, replacer: JsonOptions["replacer"]) {
    this.#replacer = replacer;
    this.#source = iteratorOf(source);
    this.#heartbeat = heartbeat;
  }

  async next(): Promise<IteratorResult<string>> {
    if (this.#isOver) return END;
    this.#answer ??= this.#ask();
    if (!this.#hasAnswered) await this.#sleep();
    if (this.#isOver) return END;
    if (!this.#hasAnswered) return HEARTBEAT;

    const answer = this.#answer;
    this.#answer = undefined;
    const { done, value } = await answer;
    return done ? END : { done: false, value: eventText(value, this.#replacer) };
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

  #ask(): Promise<IteratorResult<unknown>> {
    this.#hasAnswered = false;
    const answer = Promise.resolve(this.#source.next());
    const settled = (): void => {
      this.#hasAnswered = true;
      this.#wake();
    };
    answer.then(settled, settled);
    return answer;
  }

  /** `Promise.race` would add a reaction to the open answer at each heartbeat, and keep them all. */
  async #sleep(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      if (this.#heartbeat > 0) timer = setTimeout(resolve, this.#heartbeat);
    });
    clearTimeout(timer);
  }
}
