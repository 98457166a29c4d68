// `Reply`, a response that is not written yet, and the functions that create one.

import { Blob } from "node:buffer";
import { type ServerResponse, STATUS_CODES } from "node:http";
import encodeUrl from "encodeurl";
import { ignore } from "../../functions.js";
import { type JsonOptions, JsonValue, wouldBeEmptied } from "../body/json.js";
import { allowsBody, bodyKind, impliedType, isWebResponse } from "../body/kinds.js";
import { attachment } from "../headers/attachment.js";
import { checkStatus, setStatus } from "../headers/head.js";
import { copyHeaders, HeaderMap, type HeaderStore, type HeadersInput } from "../headers/headers.js";
import { headersOfFetched, StoredHeaders } from "../headers/web-headers.js";
import type { Jsonable, Sendable } from "./values.js";

/** Headers that follow the body. A function is called once the body has ended. */
export type Trailers = HeadersInput | (() => HeadersInput);

/** Options for `reply`. */
export interface ReplyOptions {
  /** 200 by default, or 204 without a body. */
  status?: number;
  headers?: HeadersInput;
  /** Sent after the body, on HTTP/1.1 and HTTP/2. */
  trailers?: Trailers;
  /** Makes a browser save the body under this file name. */
  download?: string;
}

/** The options of an app that say how its responses are written. */
export interface Format extends JsonOptions {
  etag?: boolean;
  problemDetails?: boolean;
}

/**
 * Who made a response, which says how much is left for the writer to do.
 * - `link`: a link chose the body. It gets a content type, and the app's format.
 * - `status`: the body is only the name of the status.
 * - `verbatim`: it is already in the form that is sent, and its headers are to be left as they are.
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
  /** @internal The format of the app whose link returned the response. */
  format: Format | undefined;
  /** @internal The link that returned it. */
  link: { name: string } | undefined;
  /** @internal The status that its body implied, if none was chosen for it. */
  defaultStatus: number | undefined;

  /** Created on first use, since most responses have no headers of their own. */
  #store: HeaderStore | undefined;
  /**
   * The implied content type. It is stored only so that it can be read, and one in `resHeaders` overrides it. It is an
   * array so that its identity tells it from an explicit one.
   */
  #implied: string[] | undefined;
  /** A reason phrase, and the status that it was given for. */
  #phrase: [status: number, text: string] | undefined;

  /** @internal */
  constructor(status: number, body: unknown, headers?: HeaderStore, origin: Origin = "link") {
    this.status = status;
    this.body = body;
    this.trailers = undefined;
    this.origin = origin;
    this.format = undefined;
    this.link = undefined;
    this.defaultStatus = undefined;
    this.#store = headers;
  }

  /** @internal */
  static fromWeb(response: Response): Reply {
    if (response.bodyUsed) throw new TypeError("The body of this Response was already read");
    const { status, statusText } = response;
    const reply = new Reply(status, response.body, headersOfFetched(response));
    if (/^[\t -~]+$/.test(statusText)) reply.#phrase = [status, statusText];
    return reply;
  }

  get headers(): Headers {
    this.#store ??= new HeaderMap();
    return new StoredHeaders(this.#store, this);
  }

  set headers(headers: HeadersInput) {
    this.#store = new HeaderMap(headers);
  }

  /** @internal Adds the content type that the body implies, for code that reads `headers`. */
  addImplied(store: HeaderStore): void {
    const type = this.origin === "link" && allowsBody(this.status) && impliedType(this.body);
    if (!type || store.hasHeader("content-type")) return;
    this.#implied = [type];
    store.setHeader("Content-Type", this.#implied);
  }

  /**
   * @internal Returns the headers set explicitly on this response, or `undefined`. The store may be Node's response
   * itself.
   */
  ownHeaders(): HeaderStore | undefined {
    if (this.#implied !== undefined && this.#store?.getHeader("content-type") === this.#implied) {
      this.#store.removeHeader("content-type");
    }
    this.#implied = undefined;
    return this.#store;
  }

  /** @internal Merges `headers` over the response's own. */
  addHeaders(headers: HeaderStore): void {
    this.#store = this.ownHeaders() ? copyHeaders(headers, this.#store as HeaderStore) : headers;
  }

  /** @internal Puts the status and the chosen headers on Node's response. */
  copyHeadTo(res: ServerResponse): void {
    if (res.statusCode !== this.status) setStatus(res, checkStatus(this.status));
    if (this.#phrase?.[0] === this.status && res.req.httpVersionMajor < 2) res.statusMessage = this.#phrase[1];
    const own = this.ownHeaders();
    if (own && own !== res) copyHeaders(own, res);
  }

  /** @internal */
  copy(): Reply {
    const own = this.ownHeaders();
    const copy = new Reply(this.status, this.body, own && copyHeaders(own, new HeaderMap()), this.origin);
    copy.trailers = this.trailers;
    copy.format = this.format;
    copy.defaultStatus = this.defaultStatus;
    copy.#phrase = this.#phrase;
    return copy;
  }
}

/**
 * A response with a status, headers or trailers of its own.
 * @example
 * app.post("/users", () => reply({ id: 7 }, { status: 201, headers: { location: "/users/7" } }));
 */
export function reply<Body>(
  body: Body & Sendable<Body>,
  { status, headers, trailers, download }: ReplyOptions = {},
): Reply {
  const response = toReply(body);
  if (status !== undefined) {
    response.status = checkStatus(status);
    response.defaultStatus = undefined;
  }
  if (headers) response.addHeaders(new HeaderMap(headers));
  if (download !== undefined) {
    if (typeof download !== "string") throw new TypeError('download must be a file name, such as "sales.csv"');
    response.addHeaders(new HeaderMap({ "Content-Disposition": attachment(download) }));
  }
  response.trailers = trailers ?? response.trailers;
  return response;
}

/**
 * Responds with any value as JSON, as Express's `res.json` does: `null`, a number and text too.
 * @example
 * app.get("/nickname", () => json(null));
 */
export function json<Value>(value: Value & Jsonable<Value>, options?: ReplyOptions): Reply {
  const isJsonAlready = value instanceof Promise || (bodyKind(value) === "json" && !wouldBeEmptied(value));
  return reply(isJsonAlready ? (value as object) : new JsonValue(value), options);
}

/**
 * Redirects the client, and so ends the chain. Unsafe characters in the URL are encoded, but never twice.
 * @example
 * app.get("/old", () => redirect("/new", 301));
 */
export function redirect(url: string | URL, status = 302): Reply {
  if (!(status >= 300 && status <= 399)) throw new RangeError(`A redirect needs a status of 300 to 399, not ${status}`);
  return reply(null, { status, headers: { Location: encodeUrl(String(url)) } });
}

/** Returns a response whose body is only the name of its status. */
export function statusReply(status: number, headers?: HeadersInput): Reply {
  return new Reply(status, STATUS_CODES[status] ?? String(status), headers && new HeaderMap(headers), "status");
}

/** Represents what other code is writing to Node's response. Once headers are sent, this holds a copy of them. */
export function foreignReply(res: ServerResponse): Reply {
  if (!res.headersSent) return new Reply(res.statusCode, null, res, "foreign");
  const sent = Object.entries(res.getHeaders()).filter(([name]) => name !== ":status");
  return new Reply(res.statusCode, null, new HeaderMap(Object.fromEntries(sent)), "foreign");
}

/**
 * Converts a value to a response. The result is always new, since a link may return the same value for many requests.
 */
export function toReply(value: unknown): Reply {
  if (value === null || value === undefined) return withDefaultStatus(204, null);
  if (typeof value !== "object" || value.constructor === Object) return withDefaultStatus(200, value);
  if (value instanceof Reply) return value.copy();
  if (value instanceof Blob) return withDefaultStatus(200, value, new HeaderMap({ "Content-Length": value.size }));
  // A forgotten await fails when the body is written. Until then, a rejection must not end the process.
  if (value instanceof Promise) value.catch(ignore);
  return isWebResponse(value) ? Reply.fromWeb(value) : withDefaultStatus(200, value);
}

function withDefaultStatus(status: number, body: unknown, headers?: HeaderStore): Reply {
  const response = new Reply(status, body, headers);
  response.defaultStatus = status;
  return response;
}

/**
 * A body that depends on the request, as a file depends on `Range`. The link that returns one is not finished until the
 * body has been prepared. So later links see the real response, and a failure is that link's error.
 */
export abstract class PendingBody {
  /** @internal Sets the real body of `reply`, and may change its status and headers. The request is `res.req`. */
  abstract prepare(reply: Reply, res: ServerResponse): void | Promise<void>;
}
