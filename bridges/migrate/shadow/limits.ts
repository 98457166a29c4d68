// What limits shadowing: the `limits` option, a token bucket for each route, and detection of the app's own rate
// limiters.

import type { HeaderStore } from "../../../lib/http/headers/headers.js";

/** The bounds on what shadowing may cost. */
export interface Limits {
  /** A larger body is not compared. 1 MiB by default. */
  bodyBytes?: number;
  /** With this many of a route's shadows unsettled, a request gets none. 4 by default. */
  shadows?: number;
  /**
   * Milliseconds after which a shadow counts as a difference, and a request with a share as hanging. 10,000 by default.
   */
  timeout?: number;
  /** The most shadows of each route in a second. There is no bound by default. */
  perSecond?: number;
}

/**
 * Tokens come back in steps this far apart, so on a busy route several shadows run together. They then find
 * their code in the processor's caches.
 */
const STEP_MS = 100;
/** Allows for floating-point error. */
const ROUNDING_MS = 0.001;

/** By convention, a rate limiter sets these headers. One that ran for a shadow would count its client twice. */
const LIMITER_HEADER = /^(?:x-)?rate-?limit(?:-|$)/;

export function checkLimits(given: Limits = {}): Required<Limits> {
  const { bodyBytes = 2 ** 20, shadows = 4, timeout = 10_000, perSecond = Number.POSITIVE_INFINITY } = given;
  const limits = { bodyBytes, shadows, timeout, perSecond };
  for (const [name, value] of Object.entries(limits)) {
    if (typeof value !== "number" || !(value >= 0)) throw new TypeError(`limits.${name} must be a number of 0 or more`);
  }
  return limits;
}

function lastStep(): number {
  return Math.floor(performance.now() / STEP_MS) * STEP_MS;
}

/** A token bucket for each route, which holds one second's worth. It is kept as the time when it has a token again. */
export class RateLimit {
  /** The milliseconds that a token takes to come back, and that a full bucket has in hand beyond one token. */
  readonly #interval: number;
  readonly #burst: number;
  readonly #readyAt = new Map<string, number>();

  constructor(perSecond: number) {
    this.#interval = 1000 / perSecond;
    this.#burst = Math.max(1000 - this.#interval, 0);
  }

  hasToken(route: string): boolean {
    return this.#interval !== Number.POSITIVE_INFINITY && lastStep() + ROUNDING_MS >= (this.#readyAt.get(route) ?? 0);
  }

  take(route: string): void {
    const whenFull = lastStep() - this.#burst;
    this.#readyAt.set(route, Math.max(this.#readyAt.get(route) ?? whenFull, whenFull) + this.#interval);
  }
}

function isLimiterHeader(name: string): boolean {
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
