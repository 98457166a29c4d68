import { OutgoingMessage, validateHeaderValue } from "node:http";

/** Headers in any usual form. An array value becomes one line for each item. */
export type HeadersInput =
  | Headers
  | Iterable<readonly [string, string]>
  | Readonly<Record<string, string | number | readonly string[] | undefined>>;

/** Where Node keeps the headers of a message. */
export type HeaderStore = Pick<
  OutgoingMessage,
  "getHeader" | "getHeaderNames" | "hasHeader" | "setHeader" | "removeHeader"
> & { getRawHeaderNames?(): string[] };

/** Headers about one connection, which must not travel on to another (RFC 9110, section 7.6.1). */
export const HOP_BY_HOP = ["connection", "keep-alive", "proxy-connection", "te", "transfer-encoding", "upgrade"];

/** A store that belongs to no response. It refuses what Node would refuse to send. */
export function newStore(input?: HeadersInput): HeaderStore {
  const store = new OutgoingMessage();
  if (!input) return store;
  for (const [name, value] of Symbol.iterator in input ? input : Object.entries(input)) {
    if (value !== undefined) store.appendHeader(name, typeof value === "object" ? [...value] : String(value));
  }
  return store;
}

/** Each line of one header. */
export function linesOf(store: HeaderStore, name: string): string[] {
  const value = store.getHeader(name);
  return value === undefined ? [] : [value].flat().map(String);
}

/** Copies every header over those in `to`, but adds to its cookies. */
export function copyHeaders(from: HeaderStore, to: HeaderStore, except?: string): void {
  for (const name of from.getRawHeaderNames?.() ?? from.getHeaderNames()) {
    const key = name.toLowerCase();
    if (key === except) continue;
    const lines =
      key === "set-cookie" ? [...new Set([...linesOf(to, key), ...linesOf(from, key)])] : linesOf(from, key);
    to.setHeader(name, lines.length === 1 ? (lines[0] as string) : lines);
  }
}

/** Removes those that are there: Node takes the removal of an absent framing header as a ban on it. */
export function dropHeaders(store: HeaderStore, names: readonly string[]): void {
  for (const name of names) if (store.hasHeader(name)) store.removeHeader(name);
}

/** The web's `Headers` interface over a store, so that every side reads and writes the same headers. */
export class StoredHeaders implements Headers {
  readonly #store: HeaderStore;

  constructor(store: HeaderStore) {
    this.#store = store;
  }

  get(name: string): string | null {
    return this.has(name) ? linesOf(this.#store, name).join(", ") : null;
  }

  getSetCookie(): string[] {
    return linesOf(this.#store, "set-cookie");
  }

  has(name: string): boolean {
    return this.#store.hasHeader(name);
  }

  set(name: string, value: string): void {
    validateHeaderValue(name, value); // Node's HTTP/2 response does not look for line breaks.
    this.#store.setHeader(name, String(value));
  }

  append(name: string, value: string): void {
    validateHeaderValue(name, value);
    const lines = [...linesOf(this.#store, name), String(value)];
    this.#store.setHeader(name, name.toLowerCase() === "set-cookie" ? lines : lines.join(", "));
  }

  delete(name: string): void {
    dropHeaders(this.#store, [name]);
  }

  *entries(): Generator<[string, string], undefined> {
    for (const name of this.#store.getHeaderNames().sort()) {
      const lines = linesOf(this.#store, name);
      for (const line of name === "set-cookie" ? lines : [lines.join(", ")]) yield [name, line];
    }
  }

  *keys(): Generator<string, undefined> {
    for (const [name] of this) yield name;
  }

  *values(): Generator<string, undefined> {
    for (const [, value] of this) yield value;
  }

  forEach(visit: (value: string, name: string, headers: Headers) => void, thisArg?: unknown): void {
    for (const [name, value] of this) visit.call(thisArg, value, name, this);
  }

  [Symbol.iterator](): Generator<[string, string], undefined> {
    return this.entries();
  }

  [Symbol.for("nodejs.util.inspect.custom")](): object {
    return Object.fromEntries(this);
  }
}
