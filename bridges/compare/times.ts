// A time is the same on two sides if it is as far from each one's own present.
import type { Outcome } from "./outcome.js";

type Moment = Pick<Outcome, "time" | "began">;

const TOLERANCE_MS = 3000;
const MINUTE = 60_000;
const DAY = 86_400_000;
const YEAR = 366 * DAY;
/** A number is taken for a time only if it lies this near to the present: about ten years. */
const NEAR_MS = 3.2e11;

/** The time that a text stands for. It is rounded to a `unit` of milliseconds. A time of day repeats after `period`. */
export interface Time {
  readonly ms: number;
  readonly unit: number;
  readonly period: number;
}

export function parseDate(text: string): Time | undefined {
  const ms = Date.parse(text.replace(/^(\d{4})(\d\d)(\d\dT\d\d)(\d\d)(\d\d)/, "$1-$2-$3:$4:$5"));
  return Number.isNaN(ms) ? undefined : toTime(ms);
}

export function parseClock(text: string): Time {
  const [hours = 0, minutes = 0, seconds] = text.split(":").map(Number);
  const time = toTime(((hours * 60 + minutes) * 60 + (seconds ?? 0)) * 1000);
  return { ms: time.ms, unit: seconds === undefined ? MINUTE : time.unit, period: DAY };
}

/** Seconds or milliseconds since 1970. */
export function parseEpoch(word: string): Time | undefined {
  if (!/^\d{10}(?:\d{3})?(?:\.\d+)?$/.test(word)) return undefined;
  const ms = Number(word) < 1e10 ? Number(word) * 1000 : Number(word);
  return Math.abs(ms - Date.now()) < NEAR_MS ? toTime(ms) : undefined;
}

function toTime(ms: number): Time {
  return { ms, unit: ms % 1000 === 0 ? 1000 : 1, period: Number.POSITIVE_INFINITY };
}

/** Whether a time on which two runs agree may still move with the present, and have moved by `other`'s. */
export function mayMove({ ms, unit, period }: Time, at: Moment, atOther: Moment): boolean {
  if (unit === 1 || (period > DAY && ms < at.time - YEAR)) return false;
  const [earlier, later] = [Math.min(at.time, atOther.time), Math.max(at.time, atOther.time)];
  return unit < MINUTE || Math.floor((earlier - 1000) / MINUTE) !== Math.floor(later / MINUTE);
}

/**
 * Whether `b` is as far from its present as `a` is from its own. A time that was stored earlier in a conversation
 * may be further off, by as much as one run has been slower than the other.
 */
export function keepsDistance(a: Time, atA: Moment, b: Time, atB: Moment): boolean {
  const shift = atB.time - atA.time;
  const drift = Math.abs(shift - ((atB.began ?? atB.time) - (atA.began ?? atA.time)));
  const off = Math.abs(b.ms - a.ms - shift) % a.period;
  return Math.min(off, a.period - off) <= TOLERANCE_MS + (a.unit === MINUTE ? MINUTE : 0) + drift;
}
