import { bodyKind } from "../body/kinds.js";
import { isHeadLocked } from "../headers/head.js";
import { BODY_HEADERS, BYTES_HEADERS, type HeaderStore } from "../headers/headers.js";
import type { Reply } from "./reply.js";

/** The headers that describe a body, as they were before a link got the chance to replace it. */
export class BodyHeaders {
  /** The status of Node's response, which may be left over from an earlier response. */
  readonly status: number;
  readonly #reply: Reply | undefined;
  readonly #body: unknown;
  readonly #found: { store: HeaderStore; name: string; value: unknown }[] = [];

  /** `shared` holds the headers that go out with any response. */
  constructor(reply: Reply | undefined, shared: HeaderStore & { statusCode: number }) {
    this.status = shared.statusCode;
    const own = reply?.ownHeaders();
    this.#reply = reply;
    this.#body = reply?.body;
    this.#note(shared);
    if (own && own !== shared) this.#note(own);
  }

  /** Removes the headers that no longer apply to `reply`. A header that the link set itself stays. */
  dropStale(reply: Reply | undefined): void {
    if (!reply || reply !== this.#reply) {
      this.#drop(BODY_HEADERS);
    } else if (reply.body !== this.#body) {
      const kind = bodyKind(reply.body);
      reply.origin = "link";
      this.#drop(BYTES_HEADERS);
      if (kind === "text" || kind === "json") this.#drop(["content-encoding"]);
      if (kind === "json" && bodyKind(this.#body) !== "json") this.#drop(["content-type"]);
    }
  }

  #note(store: HeaderStore): void {
    for (const name of store.getHeaderNames()) {
      if (BODY_HEADERS.includes(name)) this.#found.push({ store, name, value: store.getHeader(name) });
    }
  }

  #drop(names: readonly string[]): void {
    for (const { store, name, value } of this.#found) {
      if (names.includes(name) && store.getHeader(name) === value && !isHeadLocked(store)) store.removeHeader(name);
    }
  }
}
