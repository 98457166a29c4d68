// Decides whether a client would see two outcomes differently.
import { isUtf8 } from "node:buffer";
import { inflate } from "../../../lib/body/inflate.js";
import { errorStatus, isUnexpected } from "../../../lib/errors/thrown.js";
import { copyHeaders, dropHeaders, HeaderMap } from "../../../lib/headers/headers.js";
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

/** What is known of a request beside its two outcomes. */
export interface Circumstances {
  readonly isHead: boolean;
  /** What was written past the link in the end. For an old error, that is its page. */
  readonly written: Sample | undefined;
  /** Whether an error that leaves the link goes to an Express host, whose page is HTML. */
  readonly isInExpress: boolean;
  /** What earlier Koa middleware does with the outcome. It is asked only when the two are of different kinds. */
  earlierCode(): "none" | "waits" | "catches";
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
  async compare(old: Outcome, next: Outcome, request: Circumstances): Promise<Mismatch[] | undefined> {
    const page = old.kind === "response" ? expressPageOf(old, await this.#plain(old)) : undefined;
    if (next.kind === "miss") {
      // The answer to HEAD has no body by which to tell Express's page for a miss from that for an error.
      const isMiss = page?.kind === "miss" || (page && request.isHead && errorStatus(page.error) === 404);
      return isMiss ? [] : [{ at: "error", legacy: undefined, ratpack: new Error("The new route gave no response") }];
    }
    const oldError = old.kind === "error" ? old : page?.kind === "error" ? page : undefined;
    if (next.kind === "error") {
      return oldError
        ? this.#compareErrors(oldError, next, request)
        : this.#compareWithNewError(old as Sample, next, request);
    }
    if (old.kind !== "response") return this.#compareWithOldError(next, request);
    const found = await this.#compareResponses(old, next, request.isHead);
    return mayBeToldApart(old, next) ? unlessReshaped(found, request) : found;
  }

  async #compareErrors(old: Failure, next: Failure, request: Circumstances): Promise<Mismatch[]> {
    const { written, isHead } = request;
    const found = compareErrors(old, next, written && !isHead ? await this.#plain(written) : undefined, this.#fields);
    if (found.length > 0) return found;
    // On its way out, the old error's page may have gained headers from later middleware, and lost the route's.
    const gained = written && request.earlierCode() === "none" ? written.headers : new HeaderMap();
    const headers = copyHeaders(old.headers, copyHeaders(gained, new HeaderMap()));
    const wasSent = (at: string): boolean => written?.headers.hasHeader(at.slice("header ".length)) !== false;
    const ofHeaders = compareHeaders(headers, next.headers, this.#headers, "error");
    return ofHeaders.filter(({ at, ratpack }) => ratpack !== undefined || wasSent(at));
  }

  /** The new route failed where the old one answered. The client would get the page for that error. */
  async #compareWithNewError(old: Sample, next: Failure, request: Circumstances): Promise<Mismatch[] | undefined> {
    const page = plainPageOf(next);
    const mayBeSame = old.status >= 400 && old.status === (errorStatus(next.error) ?? old.status);
    if (mayBeSame && request.earlierCode() === "catches") return undefined;
    if (old.status !== page.status) {
      return [
        isUnexpected(next.error)
          ? { at: "error", legacy: undefined, ratpack: next.error }
          : { at: "status", legacy: old.status, ratpack: page.status },
      ];
    }
    if (request.isInExpress)
      return [{ at: "body", legacy: textOf((await this.#plain(old)) ?? Buffer.alloc(0)), ratpack: next.error }];
    return unlessReshaped(await this.#compareResponses(old, page, request.isHead), request);
  }

  /** The old route failed where the new one answers. The old error's page was made further out. */
  async #compareWithOldError(next: Sample, request: Circumstances): Promise<Mismatch[] | undefined> {
    const { written, isHead } = request;
    if (!written) return undefined;
    if (request.earlierCode() === "none")
      return this.#compareResponses(without(written, ["x-content-type-options"]), next, isHead);
    // The page has what earlier middleware added, and the new response has not been there. Only the rest is comparable.
    const [a, b] = [written, next].map((one) =>
      without(
        one,
        one.headers.getHeaderNames().filter((name) => !/^content-(?:type|encoding)$/.test(name)),
      ),
    );
    const found = await this.#compareResponses(a as Sample, b as Sample, isHead);
    return unlessReshaped(next.form === "none" ? found?.filter(({ at }) => at === "status") : found, request);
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

/** Koa middleware may fill in a 404 that has no body, or wrap an object where it leaves the same JSON as text alone. */
function mayBeToldApart(old: Sample, next: Sample): boolean {
  const forms = [old.form, next.form];
  if (old.form === next.form) return false;
  return (old.status === 404 && forms.includes("none")) || (forms.includes("text") && forms.includes("json"));
}

/** Outcomes of two kinds that look the same at the link need not look so once earlier middleware has had them. */
function unlessReshaped(found: Mismatch[] | undefined, request: Circumstances): Mismatch[] | undefined {
  return found?.length === 0 && request.earlierCode() !== "none" ? undefined : found;
}

function without(sample: Sample, names: readonly string[]): Sample {
  const headers = copyHeaders(sample.headers, new HeaderMap());
  dropHeaders(headers, names);
  return { ...sample, headers };
}

function jsonOf({ headers }: Sample, body: Buffer): unknown {
  return /\bjson\b/i.test(String(headers.getHeader("content-type"))) ? parseExactly(body.toString()) : undefined;
}

function textOf(body: Buffer): string | Buffer {
  return isUtf8(body) ? body.toString() : body;
}
