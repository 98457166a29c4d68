// What a request's conditions and range ask of a file (RFC 9110, sections 13 and 14). A file's tag is weak, and the
// RFC would let it match neither If-Match nor If-Range. Here it does, as in Express, so that downloads can resume.
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { lazily } from "../../functions.js";
import { HttpError } from "../../http/errors/http-error.js";
import { isFresh } from "../../http/headers/conditional.js";

export interface Validators {
  readonly etag: string;
  readonly lastModified: string;
}

/** The first and the last byte. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export type WantedPart = "all" | "none" | ByteRange;

/** How much of the file the client needs. Throws a 412 or a 416 if it cannot have what it asked for. */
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
 * A reader of zip or Parquet files asks for the last bytes before it knows the size. A shorter file is then sent
 * whole (RFC 9110, section 14.1.2), but range-parser would refuse the range.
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

// Left out of the declarations, since users do not have the types of these libraries.

/** @internal */
export const mimeTypes = lazily<typeof import("mime-types")>(() => require("mime-types"));
/** @internal */
const rangeParser = lazily<typeof import("range-parser")>(() => require("range-parser"));
