/** The bounds on what shadowing may cost. */
export interface Limits {
  /** A larger body is not compared. 1 MiB by default. */
  bodyBytes?: number;
  /** With this many running, a request gets no shadow. 100 by default. */
  shadows?: number;
  /** Milliseconds after which a shadow is a difference. 10,000 by default. */
  timeout?: number;
  /** The most shadows of each route in a second. There is no bound by default. */
  perSecond?: number;
}

export function checkLimits(given: Limits = {}): Required<Limits> {
  const { bodyBytes = 2 ** 20, shadows = 100, timeout = 10_000, perSecond = Number.POSITIVE_INFINITY } = given;
  const limits = { bodyBytes, shadows, timeout, perSecond };
  for (const [name, value] of Object.entries(limits)) {
    if (typeof value !== "number" || !(value >= 0)) throw new TypeError(`limits.${name} must be a number of 0 or more`);
  }
  return limits;
}

/** A token bucket for each route, which holds one second's worth. */
export class RateLimit {
  readonly #perSecond: number;
  readonly #buckets = new Map<string, { tokens: number; at: number }>();

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  /** Says whether the route may have a shadow now, and if so counts it. */
  take(route: string): boolean {
    const rate = this.#perSecond;
    if (rate === 0 || rate === Number.POSITIVE_INFINITY) return rate > 0;
    const now = performance.now();
    const size = Math.max(rate, 1);
    const bucket = this.#buckets.get(route) ?? { tokens: size, at: now };
    this.#buckets.set(route, bucket);
    bucket.tokens = Math.min(size, bucket.tokens + ((now - bucket.at) / 1000) * rate);
    bucket.at = now;
    if (bucket.tokens < 1) return false;
    bucket.tokens--;
    return true;
  }
}
