// Whether a browser sent a request for a page of another site. Such a page can use the cookies of its visitor.
import type { IncomingHttpHeaders } from "node:http";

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
export function isCrossSite(headers: IncomingHttpHeaders): boolean {
  const site = headers["sec-fetch-site"];
  return site === undefined ? hasForeignOrigin(headers) : site === "cross-site";
}
