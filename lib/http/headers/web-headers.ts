// Converts between header stores and the web's `Headers`.

import { validateHeaderValue } from "node:http";
import zlib from "node:zlib";
import { dropHeaders, HeaderMap, type HeaderStore, HOP_BY_HOP, headerLines } from "./headers.js";

/** An object that adds its implied headers only when the headers are read. */
interface Source {
  addImplied(store: HeaderStore): void;
}

/**
 * The web's `Headers` interface over a store, so that native and bridged code read and write the same headers.
 * It is not published, since the iterators that `Headers` must have differ between versions of @types/node.
 * @internal
 */
export class StoredHeaders implements Headers {
  readonly #store: HeaderStore;
  #source: Source | undefined;

  constructor(store: HeaderStore, source?: Source) {
    this.#store = store;
    this.#source = source;
  }

  get(name: string): string | null {
    return this.has(name) ? headerLines(this.#store, name).join(", ") : null;
  }

  getSetCookie(): string[] {
    return headerLines(this.#store, "set-cookie");
  }

  has(name: string): boolean {
    this.#fill();
    return this.#store.hasHeader(name);
  }

  set(name: string, value: string): void {
    // Node's HTTP/2 response does not look for line breaks, and `String` would hide a value that is missing.
    if (typeof value !== "string" || !(this.#store instanceof HeaderMap)) validateHeaderValue(name, value);
    this.#store.setHeader(name, String(value));
  }

  append(name: string, value: string): void {
    validateHeaderValue(name, value);
    this.#fill();
    const lines = [...headerLines(this.#store, name), String(value)];
    this.#store.setHeader(name, name.toLowerCase() === "set-cookie" ? lines : lines.join(", "));
  }

  delete(name: string): void {
    this.#fill();
    dropHeaders(this.#store, [name]);
  }

  *entries(): Generator<[string, string], undefined> {
    this.#fill();
    for (const name of this.#store.getHeaderNames().sort()) {
      const lines = headerLines(this.#store, name);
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

  #fill(): void {
    this.#source?.addImplied(this.#store);
    this.#source = undefined;
  }
}

/**
 * Returns the headers of a web `Response` that match its body and can be forwarded. fetch() decodes a compressed body,
 * but keeps the headers of the encoded form. It decodes only if it knows every coding that the response names.
 */
export function headersOfFetched(response: Response): HeaderStore {
  const headers = new HeaderMap(response.headers);
  dropHeaders(headers, HOP_BY_HOP);
  const codings = response.headers.get("content-encoding")?.toLowerCase().split(",");
  // Only a response that came from fetch() has a URL.
  if (response.url && codings?.every((coding) => isDecoded(coding.trim()))) {
    dropHeaders(headers, ["content-encoding", "content-length"]);
  }
  return headers;
}

function isDecoded(coding: string): boolean {
  if (coding !== "zstd") return ["gzip", "x-gzip", "deflate", "br"].includes(coding);
  // Node's fetch is undici, which learned zstd in 7.11. Other runtimes have their own.
  const [major = 99, minor = 0] = process.versions.undici?.split(".").map(Number) ?? [];
  return "createZstdDecompress" in zlib && (major > 7 || (major === 7 && minor >= 11));
}
