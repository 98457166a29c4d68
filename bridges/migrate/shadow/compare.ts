// Decides whether a client would see two outcomes differently.
import { isUtf8 } from "node:buffer";
import { HeaderMap } from "../../../lib/http/headers.js";
import { isUnexpected, statusOf } from "../../../lib/http/http-error.js";
import { inflate } from "../../../lib/http/inflate.js";
import { compareErrors, expressPageOf, plainPageOf } from "./compare-errors.js";
import { compareHeaders } from "./compare-headers.js";
import { compareJson, fieldPattern, parseExactly } from "./compare-json.js";
import { MAX_MISMATCHES, type Mismatch } from "./difference.js";
import type { Failure, Outcome, Sample } from "./outcome.js";

/** What is no difference. */
export interface Ignore {
  headers?: readonly string[];
  /** A name stands for that field at any depth. A path such as `$.items[*].id` stands for those places alone. */
  fields?: readonly string[];
}

interface Request {
  readonly isHead: boolean;
  /** What the client got in the end. */
  readonly written: Sample | undefined;
}

export class Comparer {
  readonly #headers: ReadonlySet<string>;
  readonly #fields: readonly RegExp[];
  readonly #maxBytes: number;

  constructor({ headers = [], fields = [] }: Ignore, maxBytes: number) {
    this.#headers = new Set(headers.map((name) => name.toLowerCase()));
    this.#fields = fields.map(fieldPattern);
    this.#maxBytes = maxBytes;
  }

  /** Gives nothing if no difference was found, but there was a part that could not be compared. */
  async compare(old: Outcome, next: Outcome, request: Request): Promise<Mismatch[] | undefined> {
    const page = old.kind === "response" ? expressPageOf(old, await this.#plain(old)) : undefined;
    if (next.kind === "miss") {
      const error = new Error("The new route gave no response");
      // The answer to HEAD has no body by which to tell Express's page for a miss from that for an error.
      const isMiss = page?.kind === "miss" || (page && request.isHead && statusOf(page.error) === 404);
      return isMiss ? [] : [{ at: "error", legacy: undefined, ratpack: error }];
    }
    const oldError = old.kind === "error" ? old : page?.kind === "error" ? page : undefined;
    if (oldError && next.kind === "error") {
      const shown = request.written && (await this.#plain(request.written));
      const mismatches = compareErrors(oldError, next, request.isHead ? undefined : shown, this.#fields);
      if (mismatches.length > 0) return mismatches;
      // An error's page may have cleared what the old route had set before it failed.
      const wasSent = (name: string): boolean => request.written?.headers.hasHeader(name) !== false;
      const ofHeaders = compareHeaders(oldError.headers, next.headers, this.#headers, "error");
      return ofHeaders.filter(({ at, ratpack }) => ratpack !== undefined || wasSent(at.slice("header ".length)));
    }
    if (next.kind === "error") return this.#compareWithPage(old as Sample, next, request.isHead);
    if (old.kind === "response") return this.#compareResponses(old, next, request.isHead);
    // The old error's page was made further out, where more headers were added. Only the page itself is comparable.
    return request.written && this.#compareResponses(bare(request.written), bare(next), request.isHead);
  }

  /** The new route failed where the old one answered. The client would get the host's page for the error. */
  async #compareWithPage(old: Sample, next: Failure, isHead: boolean): Promise<Mismatch[] | undefined> {
    const page = plainPageOf(next);
    const mayBeSame = old.status >= 400 && old.status === (statusOf(next.error) ?? old.status);
    if (next.page === "unknown" && mayBeSame) return undefined;
    if (isUnexpected(next.error) && old.status !== page.status)
      return [{ at: "error", legacy: undefined, ratpack: next.error }];
    if (old.status !== page.status) return [{ at: "status", legacy: old.status, ratpack: page.status }];
    if (next.page !== "html") return this.#compareResponses(old, page, isHead);
    return [{ at: "body", legacy: textOf((await this.#plain(old)) ?? Buffer.alloc(0)), ratpack: next.error }];
  }

  async #compareResponses(old: Sample, next: Sample, isHead: boolean): Promise<Mismatch[] | undefined> {
    const found: Mismatch[] = [];
    if (old.status !== next.status) found.push({ at: "status", legacy: old.status, ratpack: next.status });
    const isRedirect = [old, next].every(
      ({ status, headers }) => status >= 300 && status < 400 && headers.hasHeader("location"),
    );
    found.push(...compareHeaders(old.headers, next.headers, this.#headers, isRedirect ? "redirect" : "response"));
    const ofBodies = isHead || isRedirect ? [] : await this.#compareBodies(old, next);
    found.push(...(ofBodies ?? []));
    // A patch of `res.json` or `res.send` that only one of the two would meet may or may not change it.
    const isCertain = ofBodies !== undefined && (isRedirect || old.via === next.via);
    return found.length > 0 || isCertain ? found.slice(0, MAX_MISMATCHES) : undefined;
  }

  async #compareBodies(old: Sample, next: Sample): Promise<Mismatch[] | undefined> {
    const [legacy, ratpack] = await Promise.all([this.#plain(old), this.#plain(next)]);
    if (!legacy || !ratpack) {
      // Spacing alone does not make one body pass the limit and the other half of it.
      const kept = legacy ?? ratpack;
      if (!kept || kept.length * 2 > this.#maxBytes || (legacy ? next : old).body.size === 0) return undefined;
      const lost = (legacy ? next : old).body;
      if (lost.bytes() && !lost.isComplete) return undefined;
      const tooLarge = `more than ${this.#maxBytes} bytes`;
      return [
        { at: "body", legacy: legacy ? textOf(legacy) : tooLarge, ratpack: ratpack ? textOf(ratpack) : tooLarge },
      ];
    }
    if (legacy.equals(ratpack)) return [];
    const [a, b] = [jsonOf(old, legacy), jsonOf(next, ratpack)];
    if (a !== undefined && b !== undefined) return compareJson(a, b, this.#fields);
    return [{ at: "body", legacy: textOf(legacy), ratpack: textOf(ratpack) }];
  }

  /** The whole body without its content encoding, or nothing if that cannot be had within the limit. */
  async #plain({ body, headers }: Sample): Promise<Buffer | undefined> {
    const bytes = body.isComplete ? body.bytes() : undefined;
    const encoding = headers.getHeader("content-encoding");
    if (!bytes || !encoding) return bytes;
    // An encoding that cannot be undone leaves bytes that can still be equal.
    return inflate(bytes, String(encoding), this.#maxBytes).catch(({ status }) => (status === 413 ? undefined : bytes));
  }
}

/** The response with only the headers that say how to read its body. */
function bare(sample: Sample): Sample {
  const kept = ["content-type", "content-encoding"].map((name) => [name, sample.headers.getHeader(name)]);
  return { ...sample, via: undefined, headers: new HeaderMap(Object.fromEntries(kept)) };
}

function jsonOf({ headers }: Sample, body: Buffer): unknown {
  return /\bjson\b/i.test(String(headers.getHeader("content-type"))) ? parseExactly(body.toString()) : undefined;
}

function textOf(body: Buffer): string | Buffer {
  return isUtf8(body) ? body.toString() : body;
}
