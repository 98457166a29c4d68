import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { handled } from "../../functions.js";
import type { Client } from "../connection/client.js";
import { http2StreamOf, isClosed, onClosed, onEndedEarly } from "../connection/closing.js";
import { originOf, pathOf, queryOf } from "../url.js";
import { Body, type BodyRules } from "./body.js";
import { mergeQueries, withEdits } from "./query.js";
import { splitFields } from "./urlencoded.js";

/** What a request needs to know of the server around it. */
interface RequestOwner extends BodyRules {
  readonly client: Client;
}

/** The request, as links see it. Values are computed on first use. */
export class HttpRequest {
  /** Node's own request. */
  readonly raw: IncomingMessage;
  /** The URL as the client sent it. */
  readonly originalUrl: string;
  /** The pattern of the route that matched, as it was registered. */
  route: string | undefined;
  /** `route` with its prefixes, such as `/teams/:team/users/:id`. */
  fullRoute: string | undefined;

  readonly #owner: RequestOwner;
  /** The prefixes removed from the URL, as the client spelled them. */
  #base = "";
  /** Whether a slash was added because removing the prefixes left no path. */
  #isPadded = false;
  #path = "";
  #pathFor: string | undefined;
  /** `merged` is what `params` had before any link changed it, if that is not simply `text`. */
  #query: { text: string; params: URLSearchParams; merged: string | undefined; isStale: boolean } | undefined;
  readonly #urlOnArrival: string;
  #body: Body | undefined;
  #signal: AbortSignal | undefined;

  /** @internal */
  constructor(raw: IncomingMessage, originalUrl: string, owner: RequestOwner) {
    this.raw = raw;
    this.originalUrl = originalUrl;
    this.route = undefined;
    this.fullRoute = undefined;
    this.#owner = owner;
    this.#urlOnArrival = raw.url as string;
  }

  /** The request method. If a link sets it, routing continues with the new method. */
  get method(): string {
    return this.raw.method as string;
  }

  set method(method: string) {
    this.raw.method = method.toUpperCase();
  }

  /**
   * The path and query, without the prefix of an enclosing `use`. If a link sets it, routing continues with the new
   * URL.
   */
  get url(): string {
    return this.raw.url as string;
  }

  set url(url: string) {
    this.raw.url = String(url);
  }

  /** The path of `url`, not decoded. */
  get path(): string {
    const { url } = this;
    if (url !== this.#pathFor) {
      this.#path = pathOf(url);
      this.#pathFor = url;
    }
    return this.#path;
  }

  /** The query of `url`, as any Express or Koa middleware has left it. */
  get query(): URLSearchParams {
    const text = queryOf(this.url);
    const known = this.#query;
    if (known?.text === text && !known.isStale) return known.params;
    const parsed = this.#owner.environment.bodyReader.queries(this.raw);
    const fresh = mergeQueries(text, parsed, queryOf(this.#urlOnArrival));
    const merged = parsed.length > 0 ? String(fresh) : undefined;
    const params = known?.isStale ? withEdits(fresh, known.merged ?? known.text, known.params) : fresh;
    this.#query = { text, params, merged, isStale: false };
    return params;
  }

  /** @internal The same names and values. If nothing has read or encoded them, there is no need for `URLSearchParams`. */
  queryFields(): Iterable<[name: string, value: string]> {
    const text = queryOf(this.url);
    const isPlain =
      !this.#query && !/[^!-$&-~]/.test(text) && this.#owner.environment.bodyReader.queries(this.raw).length === 0;
    return isPlain
      ? splitFields(text.includes("+") ? text.replaceAll("+", " ") : text, Number.POSITIVE_INFINITY)
      : this.query;
  }

  /** @internal Call this when middleware may have changed its parsed query. */
  forgetQuery(): void {
    if (this.#query) this.#query.isStale = true;
  }

  /** Every header, by its lower-case name. */
  get headers(): IncomingHttpHeaders {
    if (http2StreamOf(this.raw)) hidePseudoHeaders(this.raw);
    return this.raw.headers;
  }

  /** One header, by its name in any case. */
  header(name: string): string | undefined {
    const value = this.raw.headers[name.toLowerCase()];
    if (Array.isArray(value)) return value.join(", ");
    return typeof value === "string" ? value : undefined;
  }

  /** The client's address, by the rules of `trustProxy`. A Unix socket has none. */
  get ip(): string | undefined {
    return this.#owner.client.ip;
  }

  /** `"http"` or `"https"`, by the rules of `trustProxy`. */
  get protocol(): string {
    return this.#owner.client.protocol;
  }

  /** Aborts if the connection closes before the server has ended the response, or if a closing server ends its event stream. */
  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new AbortController();
    const res = this.#owner.raw;
    const abortIfUnanswered = (): void => {
      if (!res.finished) controller.abort();
    };
    if (isClosed(res)) abortIfUnanswered();
    else onClosed(res, abortIfUnanswered);
    onEndedEarly(res, () => controller.abort());
    this.#signal = controller.signal;
    return this.#signal;
  }

  /** Reads the body, and decodes its `Content-Encoding`. A body over `bodyLimit` is a 413. */
  bytes(): Promise<Buffer> {
    return handled(this.#reader().bytes());
  }

  /** The body as text, in the charset that it declares. */
  text(): Promise<string> {
    return handled(this.#reader().text());
  }

  /**
   * The body as JSON. With a Standard Schema, its output, or a 400 that lists the issues.
   * @example
   * const { name } = await req.json(z.object({ name: z.string() }));
   */
  json(): Promise<unknown>;
  json<Output>(schema: StandardSchemaV1<unknown, Output>): Promise<Output>;
  json<Schema extends StandardSchemaV1>(schema: Schema): Promise<StandardSchemaV1.InferOutput<Schema>>;
  json(schema?: StandardSchemaV1): Promise<unknown> {
    return handled(this.#reader().json(schema));
  }

  /** A urlencoded or multipart form. A Standard Schema gets the fields as a plain object. */
  form(): Promise<FormData>;
  form<Output>(schema: StandardSchemaV1<unknown, Output>): Promise<Output>;
  form<Schema extends StandardSchemaV1>(schema: Schema): Promise<StandardSchemaV1.InferOutput<Schema>>;
  form(schema?: StandardSchemaV1): Promise<unknown> {
    return handled(this.#reader().form(schema));
  }

  /** @internal */
  formFields(): Promise<[name: string, value: unknown][]> {
    return this.#reader().fields();
  }

  /** Streams the body as it was sent, with no size limit. No other method can read the body afterwards. */
  stream(): Readable {
    return this.#reader().stream();
  }

  /** @internal Restores the prefixes that were removed from the URL, and removes `base` instead. */
  rebase(base: string): void {
    if (base === this.#base) return;
    const origin = originOf(this.url);
    const inner = this.url.slice(origin.length);
    const whole = this.#base + (this.#isPadded && pathOf(inner) === "/" ? inner.slice(1) : inner);
    // After a rewrite the URL may no longer be under `base`. It is then shown whole.
    this.#base = whole.startsWith(base) ? base : "";
    const rest = whole.slice(this.#base.length);
    this.#isPadded = this.#base !== "" && rest[0] !== "/";
    this.raw.url = origin + (this.#isPadded ? "/" : "") + rest;
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): object {
    const { method, url, originalUrl, route, headers } = this;
    return { method, url, originalUrl, route, headers };
  }

  #reader(): Body {
    this.#body ??= new Body(this.raw, this.#owner);
    return this.#body;
  }
}

/** Leaves `headers` with the keys that it has on HTTP/1. Node's `:path` and the like can still be read by name. */
function hidePseudoHeaders(raw: IncomingMessage): void {
  if (Object.hasOwn(raw, "headers")) return;
  const pseudo = Object.create(null);
  const headers = Object.create(pseudo);
  for (const [name, value] of Object.entries(raw.headers)) {
    if (name[0] === ":") Object.defineProperty(pseudo, name, { value, writable: true });
    else headers[name] = value;
  }
  Object.defineProperty(raw, "headers", { value: headers, writable: true, configurable: true });
}
