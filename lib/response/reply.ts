import { Blob } from "node:buffer";
import { type ServerResponse, STATUS_CODES } from "node:http";
import encodeUrl from "encodeurl";
import { allowsBody, impliedType, isWebResponse } from "../http/body.js";
import {
  copyHeaders,
  dropHeaders,
  type HeaderStore,
  type HeadersInput,
  HOP_BY_HOP,
  newStore,
  StoredHeaders,
} from "../http/headers.js";

/** Headers that follow the body. A function is called once the body has ended. */
export type Trailers = HeadersInput | (() => HeadersInput);

/** What `reply` takes beside the body. */
export interface ReplyOptions {
  /** 200 by default, or 204 without a body. */
  status?: number;
  headers?: HeadersInput;
  /** Sent after the body, on HTTP/1.1 and HTTP/2. */
  trailers?: Trailers;
}

/**
 * - `link`: a link chose the body.
 * - `status`: the body is only the name of the status.
 * - `verbatim`: other code wrote it, and its headers are to be left as they are.
 * - `foreign`: other code is writing it to Node's response, so there is nothing to send.
 * @internal
 */
export type Origin = "link" | "status" | "verbatim" | "foreign";

/** A response that is not written yet. Later links find it at `ctx.res` and may change it. */
export class Reply {
  status: number;
  /** Text, bytes, a stream, or a value that is turned into JSON when it is written. */
  body: unknown;
  trailers: Trailers | undefined;
  /** @internal */
  origin: Origin;
  /** @internal Absent until someone needs it: most responses have no headers of their own. */
  store: HeaderStore | undefined;
  /** A content type that is in the store only to be seen, and yields to one in `resHeaders`. */
  #implied: string | undefined;

  /** @internal */
  constructor(status: number, body: unknown, store?: HeaderStore, origin: Origin = "link") {
    this.status = status;
    this.body = body;
    this.store = store;
    this.origin = origin;
  }

  get headers(): Headers {
    this.store ??= newStore();
    if (this.origin === "link" && allowsBody(this.status) && !this.store.hasHeader("content-type")) {
      this.#implied = impliedType(this.body);
      if (this.#implied) this.store.setHeader("Content-Type", this.#implied);
    }
    return new StoredHeaders(this.store);
  }

  set headers(headers: HeadersInput) {
    this.store = newStore(headers);
  }

  /** @internal Puts the headers that were chosen for this response into `target`. */
  copyHeadersTo(target: HeaderStore): void {
    const { store } = this;
    if (!store || store === target) return;
    const isImplied = this.#implied !== undefined && store.getHeader("content-type") === this.#implied;
    copyHeaders(store, target, isImplied ? "content-type" : undefined);
  }

  /** @internal */
  copy(): Reply {
    const copy = new Reply(this.status, this.body, this.store && newStore(), this.origin);
    if (copy.store) this.copyHeadersTo(copy.store);
    copy.trailers = this.trailers;
    return copy;
  }
}

/**
 * A response with a status, headers or trailers of its own.
 * @example
 * app.post("/users", () => reply({ id: 7 }, { status: 201, headers: { location: "/users/7" } }));
 */
export function reply(body: unknown, { status, headers, trailers }: ReplyOptions = {}): Reply {
  const response = toReply(body);
  if (status !== undefined) response.status = checkStatus(status);
  if (headers) {
    const own = newStore(headers);
    if (response.store) copyHeaders(own, response.store);
    else response.store = own;
  }
  response.trailers = trailers ?? response.trailers;
  return response;
}

/**
 * Sends the client elsewhere, and so ends the chain. What a header cannot hold is encoded, once.
 * @example
 * app.get("/old", () => redirect("/new", 301));
 */
export function redirect(url: string | URL, status = 302): Reply {
  if (!(status >= 300 && status <= 399)) throw new RangeError(`A redirect needs a status of 300 to 399, not ${status}`);
  return reply(null, { status, headers: { Location: encodeUrl(String(url)) } });
}

/** A response that says no more than its status does. */
export function statusReply(status: number, headers?: HeadersInput): Reply {
  return new Reply(status, STATUS_CODES[status] ?? String(status), headers && newStore(headers), "status");
}

/** Stands for what other code is writing to Node's response. */
export function foreignReply(res: ServerResponse): Reply {
  return new Reply(res.statusCode, null, res.headersSent ? newStore(res.getHeaders()) : res, "foreign");
}

/** The response that a value stands for. Always a new one, since a link may give one value to many requests. */
export function toReply(value: unknown): Reply {
  if (value === null || value === undefined) return new Reply(204, null);
  if (typeof value !== "object" || value.constructor === Object) return new Reply(200, value);
  if (value instanceof Reply) return value.copy();
  if (value instanceof Blob) return new Reply(200, value, newStore({ "Content-Length": value.size }));
  return isWebResponse(value) ? fromWebResponse(value) : new Reply(200, value);
}

export function checkStatus(status: number): number {
  if (Number.isInteger(status) && status >= 200 && status <= 999) return status;
  throw new RangeError(`A response needs a whole status of 200 to 999, not ${String(status)}`);
}

function fromWebResponse(response: Response): Reply {
  if (response.bodyUsed) throw new TypeError("The body of this Response was already read");
  const store = newStore(response.headers);
  dropHeaders(store, HOP_BY_HOP);
  // fetch() decodes a body, yet keeps the headers of its encoded form.
  if (response.url && store.hasHeader("content-encoding")) dropHeaders(store, ["content-encoding", "content-length"]);
  return new Reply(response.status, response.body, store);
}
