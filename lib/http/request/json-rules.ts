// When a body must not be read as JSON. Middleware behind a parser checks only the object that the parser made, so JSON
// that came to the route in any other way would get past the check.
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { expectsBody } from "../body/collect.js";

/** Only as every parser knows it: one may skip a body whose type has a malformed parameter. */
const JSON_TYPE = /^application\/json(?: *; *[\w-]+=(?:[\w.+-]+|"[\w .+-]*"))*$/i;
/** What a page can send to another site with no preflight. Of several types, a browser goes by the last. */
const FORM_TYPE = /^$|(?:^|,)\s*(?:text\/plain|application\/x-www-form-urlencoded|multipart\/form-data)/i;

/** The message of the 415, if there is to be one. `parsed` is what a parser made of the body. */
export function whyNotJson(
  raw: IncomingMessage,
  parsed: unknown,
  reader: { skippedFor(raw: IncomingMessage): "type" | "method" | undefined },
): string | undefined {
  const { "content-type": type = "" } = raw.headers;
  if (!expectsBody(raw)) return undefined;
  const skippedFor = parsed === undefined ? reader.skippedFor(raw) : undefined;
  if (skippedFor === "method")
    return `Body parsers pass over a ${raw.method}, so json() does not read its body. Parse text() if no check needs it.`;
  if (type === "application/json" || JSON_TYPE.test(type)) {
    return isKeptAsText(raw, parsed) ? "A parser kept the request body as text, so it is not read as JSON" : undefined;
  }
  const isUnchecked = skippedFor !== undefined || Buffer.isBuffer(parsed) || isKeptAsText(raw, parsed);
  if (!isUnchecked && !(FORM_TYPE.test(type) && isCrossSite(raw.headers))) return undefined;
  return `The request body needs the Content-Type application/json, not "${type}"`;
}

/** A JSON parser can return a string too, which is shorter than the body by its quotes. */
function isKeptAsText({ headers }: IncomingMessage, parsed: unknown): boolean {
  if (typeof parsed !== "string") return false;
  const mayBeJsonString = /json/i.test(headers["content-type"] ?? "") && !headers["content-encoding"];
  return !(mayBeJsonString && Buffer.byteLength(parsed) + 2 <= Number(headers["content-length"]));
}

// Whether a browser sent a request for a page of another site. Such a page can use the cookies of its visitor.

/** Whether the request has an `Origin` that is not the server's own. */
export function hasForeignOrigin(headers: IncomingHttpHeaders): boolean {
  const { origin, host, "x-forwarded-host": forwarded, "sec-fetch-site": site } = headers;
  if (origin === undefined || site === "same-origin") return false;
  if (!URL.canParse(origin)) return true;
  const { protocol, host: ofPage } = new URL(origin);
  // A page cannot set X-Forwarded-Host without a preflight, so it counts whether or not the proxy is trusted.
  const own = [host, forwarded?.toString().split(",", 1)[0]].map((name) => `${protocol}//${name?.trim()}`);
  return !own.some((url) => URL.canParse(url) && new URL(url).host === ofPage);
}

/** Browsers say so in `Sec-Fetch-Site`, but only over HTTPS or to localhost. */
function isCrossSite(headers: IncomingHttpHeaders): boolean {
  const site = headers["sec-fetch-site"];
  return site === undefined ? hasForeignOrigin(headers) : site === "cross-site";
}
