// CORS does not apply to WebSockets, so any site's page could open one with its visitor's cookies.
import type { IncomingHttpHeaders } from "node:http";
import { inspect } from "node:util";
import { hasForeignOrigin } from "../request/origin.js";

/** What `upgrade` takes beside the handler. */
export interface UpgradeOptions {
  /** The other origins whose pages may open a socket with a user's cookies, such as `"https://app.example.com"`. */
  origins?: readonly string[] | ((origin: string) => boolean);
}

/** Makes the test of whether a handshake may go on. */
export function makeOriginCheck({ origins = [] }: UpgradeOptions): (headers: IncomingHttpHeaders) => boolean {
  const isOrigin = (text: unknown): boolean => typeof text === "string" && /^[a-z][\w+.-]*:\/\/[^/*A-Z]+$/.test(text);
  if (typeof origins !== "function" && !(Array.isArray(origins) && origins.every(isOrigin))) {
    const wanted = 'a function, or an array such as ["https://app.example.com"], in lower case and with no path';
    throw new TypeError(`origins must be ${wanted}, not ${inspect(origins)}`);
  }
  const allows = typeof origins === "function" ? origins : (origin: string) => origins.includes(origin);
  return (headers) => !hasCredentials(headers) || !hasForeignOrigin(headers) || allows(`${headers.origin}`) === true;
}

/** Those that a browser adds by itself. */
function hasCredentials({ cookie, authorization = "" }: IncomingHttpHeaders): boolean {
  return Boolean(cookie) || /^(?:basic|digest|negotiate|ntlm) /i.test(authorization);
}
