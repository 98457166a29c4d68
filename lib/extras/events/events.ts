import type { ServerResponse } from "node:http";
import type { Server, Socket } from "node:net";
import { Readable } from "node:stream";
import { ignore, toDelay } from "../../functions.js";
import { closeSoon, noteEndedEarly, onClosed } from "../../http/connection/closing.js";
import { dropHeaders, HeaderMap } from "../../http/headers/headers.js";
import { type Format, PendingBody, type Reply } from "../../http/response/reply.js";
import type { EventLike } from "../../http/response/values.js";
import { onServerClosing } from "../../server/server-closing.js";
import type { Html } from "../html/html.js";
import { EventStream, type ServerSentEvent } from "./event-stream.js";

/** Options for `events`. */
export interface EventsOptions {
  /**
   * After this many idle milliseconds a comment is sent, so that proxies keep the connection open. 15,000 by default, 0
   * to disable.
   */
  heartbeat?: number;
}

type Item = string | Html | ServerSentEvent;

/** Server-sent events that a link may return. */
export class EventsBody extends PendingBody {
  readonly #source: AsyncIterable<unknown>;
  readonly #heartbeat: number;
  #wasOpened = false;

  /** @internal */
  constructor(source: AsyncIterable<unknown>, heartbeat: number) {
    super();
    this.#source = source;
    this.#heartbeat = heartbeat;
  }

  /** @internal */
  prepare(reply: Reply, res: ServerResponse): void {
    const headers = new HeaderMap({
      "Content-Type": "text/event-stream; charset=utf-8",
      // A compressor or nginx would hold events back until it had a buffer full of them.
      "Cache-Control": "no-cache, no-transform",
      "X-Accel-Buffering": "no",
    });
    const shared = res.getHeaderNames().filter((name) => name !== "content-type");
    dropHeaders(headers, [...shared, ...(reply.ownHeaders()?.getHeaderNames() ?? [])]);
    reply.addHeaders(headers);
    const stream = this[Symbol.asyncIterator](reply.format);
    reply.body = stream;
    endWithServer(stream, res);
  }

  /** @internal Makes the chain treat this as a stream, and so destroy it if it is never sent. */
  [Symbol.asyncIterator](format?: Format): EventStream {
    this.#wasOpened = true;
    return new EventStream(this.#source, this.#heartbeat, format?.replacer);
  }

  /** @internal Releases the source of events that were never prepared, as when a link returns them after a timeout. */
  destroy(): void {
    if (!this.#wasOpened) this[Symbol.asyncIterator]().return();
  }
}

/**
 * Sends each item of `source` as a server-sent event, until it ends, the client leaves or the server closes.
 * @example
 * async function* progress() {
 *   yield "started";
 *   yield { event: "done", id: 1, data: { rows: 7 } };
 * }
 * app.get("/progress", () => events(progress()));
 */
export function events<Each extends Item = Item>(
  source: (AsyncIterable<Each> | (Iterable<Each> & object)) & EventLike<Each>,
  options?: EventsOptions,
): EventsBody;
export function events(
  source: AsyncIterable<Item> | (Iterable<Item> & object),
  { heartbeat = 15_000 }: EventsOptions = {},
): EventsBody {
  if (typeof source !== "object" || source === null || !(Symbol.asyncIterator in source || Symbol.iterator in source)) {
    throw new TypeError("events needs an iterable. If you have a generator function, call it: events(source()).");
  }
  if (!(typeof heartbeat === "number" && heartbeat >= 0)) {
    throw new TypeError(`heartbeat must be a number of milliseconds, or 0 for none, not ${String(heartbeat)}`);
  }
  // The stream's reader gets its error. Until there is a reader, an "error" event with no listener would end the
  // process.
  if (source instanceof Readable) source.on("error", ignore);
  return new EventsBody(Symbol.asyncIterator in source ? source : toAsync(source), toDelay(heartbeat));
}

function toAsync(items: Iterable<unknown>): AsyncIterable<unknown> {
  return {
    async *[Symbol.asyncIterator]() {
      yield* items;
    },
  };
}

function endWithServer(stream: EventStream, res: ServerResponse): void {
  const socket: (Socket & { server?: Server; _httpMessage?: unknown }) | undefined = res.req.socket;
  const stopWaiting = onServerClosing(socket?.server, () => {
    stream.return();
    noteEndedEarly(res);
    // Node closes only the connections that are idle when `close` is called, so this one would stay until it timed out.
    // If the socket still has a response, that belongs to a pipelined request.
    if (res.req.httpVersionMajor === 1) onClosed(res, () => socket && !socket._httpMessage && closeSoon(socket));
  });
  onClosed(res, stopWaiting);
}
