// Decides when a body must not be read as JSON. Middleware after a parser checks only the object that the parser made,
// so JSON that reached the route any other way would bypass the check. A cross-site form is refused too.
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { expectsBody } from "../body/collect.js";

/**
 * Matches only the spellings that every parser accepts. A parser may skip a body whose type has a malformed parameter.
 */
const JSON_TYPE = /^application\/json(?: *; *[\w-]+=(?:[\w.+-]+|"[\w .+-]*"))*$/i;
/** The types that a page can send to another site with no preflight. If there are several, a browser uses the last. */
const FORM_TYPE = /^$|(?:^|,)\s*(?:text\/plain|application\/x-www-form-urlencoded|multipart\/form-data)/i;

/**
 * Returns the message for a 415, or `undefined` if the body may be read as JSON. `parsed` is a body parser's result.
 */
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

/** Whether the request's `Origin` is not the server's own. A page on another site can use its visitor's cookies. */
export function hasForeignOrigin(headers: IncomingHttpHeaders): boolean {
  const { origin, host, "x-forwarded-host": forwarded, "sec-fetch-site": site } = headers;
  if (origin === undefined || site === "same-origin") return false;
  if (!URL.canParse(origin)) return true;
  const { protocol, host: ofPage } = new URL(origin);
  // A page cannot set X-Forwarded-Host without a preflight, so it counts whether or not the proxy is trusted.
  const own = [host, forwarded?.toString().split(",", 1)[0]].map((name) => `${protocol}//${name?.trim()}`);
  return !own.some((url) => URL.canParse(url) && new URL(url).host === ofPage);
}

/** Browsers report this in `Sec-Fetch-Site`, but only over HTTPS or to localhost. */
function isCrossSite(headers: IncomingHttpHeaders): boolean {
  const site = headers["sec-fetch-site"];
  return site === undefined ? hasForeignOrigin(headers) : site === "cross-site";
}
