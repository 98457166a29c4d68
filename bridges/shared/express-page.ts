import type { HeaderStore } from "../../lib/headers/headers.js";

/** The headers that Express's own page for a miss or an error sets for itself, beside those of its body. */
export const EXPRESS_PAGE_HEADERS = ["content-security-policy", "x-content-type-options"];

/** Whether these are the headers of that page. */
export function isExpressPage(headers: HeaderStore): boolean {
  const type = String(headers.getHeader("content-type"));
  // Express 4.16 says 'self'.
  return (
    /^default-src '(?:none|self)'$/.test(String(headers.getHeader("content-security-policy"))) &&
    type.startsWith("text/html")
  );
}
