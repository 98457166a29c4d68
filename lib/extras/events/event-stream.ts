// Serializes a source of server-sent events to the `text/event-stream` format.

import { ignore } from "../../functions.js";
import { type JsonOptions, toJson } from "../../http/body/json.js";
import { TypedText } from "../../http/body/kinds.js";
import { iteratorOf, release } from "../../http/body/streams.js";

const END: IteratorResult<string> = { done: true, value: undefined };

/** A comment, which clients ignore and proxies count as traffic. */
const HEARTBEAT: IteratorResult<string> = { done: false, value: ":\n\n" };

/** Events that are ready together go out in one write, up to about this many characters. */
const BATCH_LENGTH = 16_384;

/** A server-sent event, with the fields of the HTML standard's `text/event-stream` format. */
export interface ServerSentEvent {
  /** Text and `html` are sent as they are, and any other value as JSON. */
  data?: unknown;
  /** The name that a client listens for. `"message"` by default. */
  event?: string | undefined;
  /** What a client that reconnects sends as `Last-Event-ID`. */
  id?: string | number | undefined;
  /** How many milliseconds a client waits before it reconnects. */
  retry?: number | undefined;
}

const FIELDS = ["data", "event", "id", "retry"];

/**
 * The text of a source's events, with heartbeats while the source is idle. This is not a generator, since a generator's
 * `return()` waits for its pending `next()`, and the next event may never come.
 */
export class EventStream implements AsyncIterableIterator<string> {
  readonly #source: AsyncIterator<unknown>;
  readonly #heartbeat: number;
  readonly #replacer: JsonOptions["replacer"];
  /** The events that have been read and not yet taken. */
  #text = "";
  /** Whether the source's `next()` is pending. It may outlast many heartbeats. */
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

  /** Ends the stream at once, and releases the source without waiting for it. */
  async return(): Promise<IteratorResult<string>> {
    if (!this.#isOver) release(this.#source);
    this.#isOver = true;
    this.#wake();
    return END;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** Avoids `Promise.race`, which would add a handler to the pending `next()` at each heartbeat, and keep them all. */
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

  /** The `nextTick` callback runs after all microtasks, so by then the source has yielded every event that is ready. */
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

function eventText(given: unknown, replacer: JsonOptions["replacer"]): string {
  const { data, event, id, retry } = toEvent(given);
  let text = "";
  if (event !== undefined && event !== null) text += `event: ${oneLine(event)}\n`;
  if (id !== undefined && id !== null) text += `id: ${oneLine(id)}\n`;
  // A client ignores a retry that is not all digits.
  const delay = typeof retry === "number" ? Math.round(retry) : retry;
  if (delay !== undefined && /^\d+$/.test(String(delay))) text += `retry: ${delay}\n`;
  // A client drops an event that has no data line, even if it has a name.
  if (data !== undefined || event) {
    // JSON with no indentation is one line.
    const lines =
      data === undefined || isText(data)
        ? String(data ?? "").replace(/\r\n|\r|\n/g, "\ndata: ")
        : toJson(data, replacer ? { replacer } : undefined);
    text += `data: ${lines}\n`;
  }
  return `${text}\n`;
}

function toEvent(given: unknown): ServerSentEvent {
  if (isText(given)) return { data: given };
  if (typeof given === "object" && given !== null && !(Symbol.iterator in given)) {
    // An object with other fields and no `data` was meant as the data. Its fields would be lost, so it is refused.
    if ("data" in given) return given;
    if (FIELDS.some((key) => key in given) && Object.keys(given).every((key) => FIELDS.includes(key))) return given;
  }
  throw new TypeError("An event is text or { data, event, id, retry }. To send another value, give { data: value }.");
}

function isText(value: unknown): boolean {
  return typeof value === "string" || value instanceof TypedText;
}

/**
 * A line break ends a field. It is replaced rather than refused, or one client's text could break every other client's
 * stream.
 */
function oneLine(value: string | number): string {
  return String(value).replace(/[\r\n\0]/g, " ");
}
