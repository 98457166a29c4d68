import { kindOf } from "../http/body.js";
import type { HeaderStore } from "../http/headers.js";
import type { Reply } from "./reply.js";

/** True of one sequence of bytes, and of no other. */
const OF_THE_BYTES = ["content-length", "content-range", "etag", "last-modified"];

/** The headers that describe a body, and so must not outlive it. */
export const BODY_HEADERS = [...OF_THE_BYTES, "content-type", "content-encoding", "content-disposition"];

/** The headers that describe a body, as they were before a link got the chance to replace it. */
export class BodyHeaders {
  readonly #reply: Reply | undefined;
  readonly #body: unknown;
  readonly #found: { store: HeaderStore; name: string; value: unknown }[] = [];

  constructor(reply: Reply | undefined, shared: HeaderStore) {
    this.#reply = reply;
    this.#body = reply?.body;
    this.#note(shared);
    if (reply?.store) this.#note(reply.store);
  }

  /** Removes what no longer holds for `reply`. A header that the link set itself stays. */
  dropStale(reply: Reply | undefined): void {
    if (!reply || reply !== this.#reply) {
      this.#drop(BODY_HEADERS);
    } else if (reply.body !== this.#body) {
      const kind = kindOf(reply.body);
      reply.origin = "link";
      this.#drop(OF_THE_BYTES);
      if (kind === "text" || kind === "json") this.#drop(["content-encoding"]);
      if (kind === "json" && kindOf(this.#body) !== "json") this.#drop(["content-type"]);
    }
  }

  #note(store: HeaderStore): void {
    for (const name of store.getHeaderNames()) {
      if (BODY_HEADERS.includes(name)) this.#found.push({ store, name, value: store.getHeader(name) });
    }
  }

  #drop(names: readonly string[]): void {
    for (const { store, name, value } of this.#found) {
      if (names.includes(name) && store.getHeader(name) === value) store.removeHeader(name);
    }
  }
}
