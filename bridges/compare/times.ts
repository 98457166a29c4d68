// A time is the same on two sides if it is as far from each one's own present.
import type { Outcome } from "./outcome.js";

type Moment = Pick<Outcome, "time" | "began">;

const TOLERANCE_MS = 3000;
const HALF_A_DAY = 43_200_000;
/** A number is taken for a time only if it lies this near to the present: about ten years. */
const NEAR_MS = 3.2e11;

/** The time that a text stands for, and how exactly. A time of day repeats after `period`. */
export interface Time {
  readonly ms: number;
  readonly precision: number;
  readonly period: number;
}

export function parseDate(text: string): Time | undefined {
  const ms = Date.parse(text);
  return Number.isNaN(ms) ? undefined : { ms, precision: 0, period: Number.POSITIVE_INFINITY };
}

export function parseClock(text: string): Time {
  const [hours = 0, minutes = 0, seconds] = text.split(":").map(Number);
  return {
    ms: ((hours * 60 + minutes) * 60 + (seconds ?? 0)) * 1000,
    precision: seconds === undefined ? 60_000 : 0,
    period: HALF_A_DAY,
  };
}

/** Seconds or milliseconds since 1970. */
export function parseEpoch(word: string): Time | undefined {
  if (!/^\d{10}(?:\d{3})?(?:\.\d+)?$/.test(word)) return undefined;
  const ms = Number(word) < 1e10 ? Number(word) * 1000 : Number(word);
  return Math.abs(ms - Date.now()) < NEAR_MS ? { ms, precision: 0, period: Number.POSITIVE_INFINITY } : undefined;
}

/**
 * Whether `b` is as far from its present as `a` is from its own. A time that was stored earlier in a conversation
 * may be further off, by as much as one run has been slower than the other.
 */
export function keepsDistance(a: Time, atA: Moment, b: Time, atB: Moment): boolean {
  const shift = atB.time - atA.time;
  const drift = Math.abs(shift - ((atB.began ?? atB.time) - (atA.began ?? atA.time)));
  const off = Math.abs(b.ms - a.ms - shift) % a.period;
  return Math.min(off, a.period - off) <= TOLERANCE_MS + a.precision + drift;
}
