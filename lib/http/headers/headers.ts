// Stores, copies and compares headers, on Node's response or apart from it.

import { type OutgoingHttpHeader, type OutgoingHttpHeaders, validateHeaderName, validateHeaderValue } from "node:http";

/** Headers in any usual form. An array value becomes one line for each item. */
export type HeadersInput =
  | Headers
  | Iterable<readonly [string, string]>
  | Readonly<Record<string, string | number | readonly string[] | undefined>>;

/** The header methods of Node's response, which is the usual store. */
export interface HeaderStore {
  getHeader(name: string): OutgoingHttpHeader | undefined;
  getHeaderNames(): string[];
  /** The names as they were spelled. Node's HTTP/2 response does not keep them. */
  getRawHeaderNames?(): string[];
  hasHeader(name: string): boolean;
  setHeader(name: string, value: OutgoingHttpHeader): unknown;
  removeHeader(name: string): void;
}

/** Headers about one connection, which must not travel on to another (RFC 9110, section 7.6.1). */
export const HOP_BY_HOP = [
  "connection",
  "http2-settings",
  "keep-alive",
  "proxy-connection",
  "te",
  "transfer-encoding",
  "upgrade",
];

/** Headers that are valid for only one exact sequence of bytes. */
export const BYTES_HEADERS = ["content-length", "content-range", "etag", "last-modified", "transfer-encoding"];

/** Headers that describe a body, and so must not outlive it. */
export const BODY_HEADERS = [...BYTES_HEADERS, "content-type", "content-encoding", "content-disposition"];

/** A store that belongs to no response. It refuses what Node would refuse to send. */
export class HeaderMap implements HeaderStore {
  readonly #fields = new Map<string, [name: string, value: OutgoingHttpHeader]>();

  constructor(input?: HeadersInput) {
    if (!input) return;
    for (const [name, value] of Symbol.iterator in input ? input : Object.entries(input)) {
      if (value === undefined) continue;
      const given = typeof value === "object" ? [...value] : String(value);
      this.setHeader(name, this.hasHeader(name) ? headerLines(this, name).concat(given) : given);
    }
  }

  /** Copies a store's current headers without validating them again. HTTP/2's pseudo-headers are left out. */
  static of(store: HeaderStore): HeaderMap {
    const copy = new HeaderMap();
    for (const name of store.getHeaderNames()) {
      const value = store.getHeader(name) as OutgoingHttpHeader;
      if (name[0] !== ":") copy.#fields.set(name, [name, Array.isArray(value) ? value.slice() : value]);
    }
    return copy;
  }

  getHeader(name: string): OutgoingHttpHeader | undefined {
    return this.#fields.get(name.toLowerCase())?.[1];
  }

  getHeaderNames(): string[] {
    return [...this.#fields.keys()];
  }

  getRawHeaderNames(): string[] {
    const names: string[] = [];
    for (const [name] of this.#fields.values()) names.push(name);
    return names;
  }

  hasHeader(name: string): boolean {
    return this.#fields.has(name.toLowerCase());
  }

  setHeader(name: string, value: OutgoingHttpHeader): void {
    validateHeaderName(name);
    validateHeaderValue(name, value as string);
    this.#fields.set(name.toLowerCase(), [name, value]);
  }

  removeHeader(name: string): void {
    this.#fields.delete(name.toLowerCase());
  }
}

/** Each line of one header. */
export function headerLines(store: HeaderStore, name: string): string[] {
  const value = store.getHeader(name);
  if (value === undefined) return [];
  return Array.isArray(value) ? value.map(String) : [String(value)];
}

/** Copies every header into `to`, replacing existing values. `Set-Cookie` lines are appended instead. */
export function copyHeaders<To extends HeaderStore>(from: HeaderStore, to: To): To {
  for (const name of from.getRawHeaderNames?.() ?? from.getHeaderNames()) {
    const lines = headerLines(from, name);
    const all = name.toLowerCase() === "set-cookie" ? [...new Set([...headerLines(to, name), ...lines])] : lines;
    to.setHeader(name, all.length === 1 ? (all[0] as string) : all);
  }
  return to;
}

/** Removes only headers that are present. If an absent framing header is removed, Node will not add it later. */
export function dropHeaders(store: HeaderStore, names: readonly string[]): void {
  for (const name of names) if (store.hasHeader(name)) store.removeHeader(name);
}

/** Stores the headers among the arguments of `writeHead`, in any of the forms that Node takes. */
export function storeHeadArguments(store: HeaderStore, args: readonly unknown[]): void {
  const given = args.findLast((arg) => typeof arg === "object" && arg !== null);
  if (!given) return;
  const headers = new HeaderMap(Array.isArray(given) ? toPairs(given) : (given as OutgoingHttpHeaders));
  dropHeaders(store, headers.getHeaderNames());
  copyHeaders(headers, store);
}

function toPairs(list: unknown[]): [string, string][] {
  const pairs = Array.isArray(list[0]) ? list : list.flatMap((name, at) => (at % 2 ? [] : [[name, list[at + 1]]]));
  return pairs as [string, string][];
}

/** The headers of a store at one moment, to tell later what has changed. */
export class HeaderSnapshot {
  readonly #store: HeaderStore;
  readonly #before: HeaderStore;

  constructor(store: HeaderStore) {
    this.#store = store;
    this.#before = HeaderMap.of(store);
  }

  /**
   * Returns the lines of each changed header, or an empty array if it was removed. For `Set-Cookie`, only the added
   * lines.
   */
  changes(): [name: string, lines: string[]][] {
    const names = new Set([...this.#before.getHeaderNames(), ...this.#store.getHeaderNames()]);
    return [...names].flatMap((name) => {
      const [was, is] = [headerLines(this.#before, name), headerLines(this.#store, name)];
      if (name[0] === ":" || was.join("\n") === is.join("\n")) return [];
      return [[name, name === "set-cookie" ? is.filter((line) => !was.includes(line)) : is]];
    });
  }

  /** Restores the named headers, or by default all changed headers, to their earlier values. */
  restore(names = this.changes().map(([name]) => name)): void {
    for (const name of names) {
      const value = this.#before.getHeader(name);
      if (value === undefined) dropHeaders(this.#store, [name]);
      else this.#store.setHeader(name, value);
    }
  }
}
