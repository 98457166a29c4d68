// A rate limiter that runs for a shadow would count its client twice. By convention, one shows itself in these.
import type { HeaderStore } from "../../../lib/headers/headers.js";

const LIMITER_HEADER = /^(?:x-)?rate-?limit(?:-|$)/;

export function isLimiterHeader(name: string): boolean {
  return LIMITER_HEADER.test(name);
}

/** Returns a test of whether a rate limiter has run for the request since this call. */
export function watchForLimiter(res: HeaderStore & { statusCode: number; req: object }): () => boolean {
  const headers = (): string =>
    String(res.getHeaderNames().flatMap((name) => (isLimiterHeader(name) ? [name, res.getHeader(name)] : [])));
  const note = (): unknown => Reflect.get(res.req, "rateLimit");
  const [headersBefore, noteBefore] = [headers(), note()];
  return () => res.statusCode === 429 || headers() !== headersBefore || note() !== noteBefore;
}
