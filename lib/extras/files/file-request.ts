// Evaluates a request's conditional and range headers against a file (RFC 9110, sections 13 and 14). A file's ETag is
// weak, so by the RFC it could match neither If-Match nor If-Range. Here it can, as in Express, so that downloads can
// resume.
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { lazily } from "../../functions.js";
import { HttpError } from "../../http/errors/http-error.js";
import { isFresh } from "../../http/headers/conditional.js";

interface Validators {
  readonly etag: string;
  readonly lastModified: string;
}

/** The offsets of the first and last byte, inclusive. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export type WantedPart = "all" | "none" | ByteRange;

/** @internal Left out of the declarations, since users do not have this library's types. */
export const mimeTypes = lazily<typeof import("mime-types")>(() => require("mime-types"));
const rangeParser = lazily<typeof import("range-parser")>(() => require("range-parser"));

/** Returns the part of the file to send. Throws a 412 or a 416 if the request cannot be satisfied. */
export function wantedPart(req: IncomingMessage, validators: Validators, size: number): WantedPart {
  const { method, headers } = req;
  // For another method the route has already acted, and a 412 would say that it has not.
  if (method !== "GET" && method !== "HEAD") return "all";
  if (!meetsPreconditions(headers, validators)) throw new HttpError(412, "Precondition Failed");
  if (isFresh(req, validators)) return "none";
  if (!headers.range?.startsWith("bytes=") || !meetsIfRange(headers, validators)) return "all";

  const ranges = rangeParser()(size, withSuffixesInside(headers.range, size), { combine: true });
  if (ranges === -1) {
    throw new HttpError(416, "Range Not Satisfiable", { headers: { "Content-Range": `bytes */${size}` } });
  }
  // A server may answer a malformed range, or several, with the whole file.
  return ranges === -2 || ranges.length > 1 ? "all" : (ranges[0] as ByteRange);
}

/**
 * Limits suffix ranges to the file's size. A zip or Parquet reader asks for the last bytes before it knows the size. A
 * shorter file must then be sent whole (RFC 9110, section 14.1.2), but range-parser would refuse the range.
 */
function withSuffixesInside(range: string, size: number): string {
  return range.replace(
    /([=,]\s*-)(\d+)/g,
    (_all, before: string, count: string) => before + Math.min(Number(count), size),
  );
}

function meetsPreconditions(headers: IncomingHttpHeaders, { etag, lastModified }: Validators): boolean {
  const tags = headers["if-match"];
  if (tags) return tags === "*" || tags.split(",").some((tag) => isSameTag(tag, etag));
  const since = Date.parse(headers["if-unmodified-since"] ?? "");
  return Number.isNaN(since) || Date.parse(lastModified) <= since;
}

/** Whether the part that the client already has is of this version of the file. */
function meetsIfRange(headers: IncomingHttpHeaders, { etag, lastModified }: Validators): boolean {
  const version = String(headers["if-range"] ?? "");
  if (version === "") return true;
  return version.includes('"') ? version === etag : Date.parse(lastModified) === Date.parse(version);
}

function isSameTag(one: string, other: string): boolean {
  return one.trim().replace(/^W\//, "") === other.replace(/^W\//, "");
}
