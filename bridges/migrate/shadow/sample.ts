// A response as it is recorded for a shadow's comparison, while its body may still be arriving.

import type { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { formatted, type Reply } from "../../../lib/bridge.js";
import { ByteList, chunkToBytes } from "../../../lib/http/body/byte-list.js";
import { allowsBody, type BodyKind, bodyKind, impliedType, isWhole, toPayload } from "../../../lib/http/body/kinds.js";
import { asError, errorHeaders } from "../../../lib/http/errors/thrown.js";
import { copyHeaders, HeaderMap, type HeaderStore } from "../../../lib/http/headers/headers.js";
import { watchCalls } from "../../../lib/patches.js";
import type { Answer, Failure } from "../compare/outcome.js";

export class Sample {
  readonly kind = "response";
  readonly time = Date.now();
  readonly headers: HeaderStore;
  status: number;
  /** Set once all of the body has come. */
  isComplete = false;
  /** Which of `res.json` and `res.send` it went through, of those that earlier middleware has replaced. */
  via: string | undefined;
  /** The kind of body that Koa middleware finds at `ctx.body`. `undefined` for a response that was written directly. */
  form: BodyKind | undefined;
  /** Whether any chunk was a string. A replaced writer may treat those differently from bytes. */
  hasText = false;
  /** `undefined` once the body has passed the limit. */
  #bytes: ByteList | undefined = new ByteList();
  readonly #maxBytes: number;

  constructor(status: number, headers: HeaderStore, maxBytes: number) {
    this.status = status;
    this.headers = headers;
    this.#maxBytes = maxBytes;
  }

  /** Takes the first arguments of `write` or `end`, and returns whether the body is still within the limit. */
  add(chunk: unknown, encoding?: unknown): boolean {
    this.hasText ||= typeof chunk === "string" && chunk !== "";
    if (this.#bytes && (typeof chunk === "string" || chunk instanceof Uint8Array)) {
      const bytes = chunkToBytes(chunk, encoding);
      if (this.#bytes.size + bytes.length > this.#maxBytes) this.#bytes = undefined;
      else this.#bytes.add(typeof chunk === "string" ? bytes : Buffer.from(bytes));
    }
    return this.#bytes !== undefined;
  }

  /** Takes the other sample's body, and returns whether it differs from the previous one. */
  takeBodyOf(other: Sample): boolean {
    const [own, others] = [this.#bytes?.bytes(), other.#bytes?.bytes()];
    this.#bytes = other.#bytes;
    return !(own && others?.equals(own));
  }

  toAnswer(): Answer {
    const { kind, time, status, headers } = this;
    return {
      kind,
      time,
      status,
      headers,
      body: !this.#bytes ? "too large" : this.isComplete ? this.#bytes.bytes() : "unfinished",
    };
  }
}

/** What would be written for a response, found without writing it. A stream's body fills as someone else reads it. */
export function sampleReply(given: Reply, res: ServerResponse, maxBytes: number): Sample {
  // Formatting drops headers for a 304, which a watcher must not do. The tag is not compared in any case.
  const reply = formatted(
    Object.assign(given.copy(), { format: given.format && { ...given.format, etag: false } }),
    res,
  );
  const { status, origin, body } = reply;
  const headers = copyHeaders(reply.ownHeaders() ?? new HeaderMap(), HeaderMap.of(res));
  const type = origin !== "verbatim" && allowsBody(status) && impliedType(body);
  if (type && (origin === "status" || !headers.hasHeader("content-type"))) headers.setHeader("content-type", type);

  const sample = Object.assign(new Sample(status, headers, maxBytes), { form: formForKoa(given) });
  if (!allowsBody(status) || bodyKind(body) !== "stream") {
    // Koa sends a Map as {}, where ratpack would refuse it.
    const payload = !allowsBody(status) ? "" : bodyKind(body) === "json" ? JSON.stringify(body) : toPayload(body);
    if (isWhole(payload)) sample.add(payload);
    sample.isComplete = true;
  } else if (body instanceof Readable) {
    // `emit` is wrapped, since a "data" listener would start the flow.
    watchCalls(body, "emit", (event, chunk) => {
      if (event === "data") sample.add(chunk);
      sample.isComplete ||= event === "end";
    });
  }
  return sample;
}

export function formForKoa(reply: Reply | undefined): BodyKind | undefined {
  if (reply?.origin === "status" || (reply?.origin === "verbatim" && reply.body === null)) return "none";
  return reply?.body ? bodyKind(reply.body) : undefined;
}

/** An error that has left the link, with the headers that had been set by then and its own. */
export function toFailure(thrown: unknown, res: HeaderStore): Failure {
  const error = asError(thrown);
  return { kind: "error", error, time: Date.now(), headers: copyHeaders(errorHeaders(error), HeaderMap.of(res)) };
}
