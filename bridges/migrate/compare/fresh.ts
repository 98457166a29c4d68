// Fresh values are those that differ between two runs of the same code: ids, tokens and times. An id or a token is
// paired with one value of the same form on the other side, and the same one wherever it appears. Two times match if
// each is equally far from the time of its own run.
import type { Outcome } from "./outcome.js";
import { decodeClaims, type Piece, sharedEnds, toPieces, toWords, unescapeSigns } from "./pieces.js";

/** One value from each of three runs: the first and second runs of one side, and the run of the other side. */
export type Three<Value> = readonly [first: Value, again: Value, other: Value];

const SHORT = 8;
type Moment = Pick<Outcome, "time" | "began">;

const TOLERANCE_MS = 3000;
const MINUTE = 60_000;
const DAY = 86_400_000;
const YEAR = 366 * DAY;
/** A number is taken for a time only if it lies this near to the present: about ten years. */
const NEAR_MS = 3.2e11;

/** A parsed time, rounded to `unit` milliseconds. A time of day repeats after `period`. */
export interface Time {
  readonly ms: number;
  readonly unit: number;
  readonly period: number;
}

/** Which fresh value matches which on the other side, in one comparison or in a whole conversation. */
export class Pairs {
  readonly #others = new Map<string, string>();
  readonly #firsts = new Map<string, string>();

  /**
   * Returns whether the pair agrees with all earlier ones. Short values repeat by chance, so they pair one way only.
   */
  add([first, again, other]: Three<string>, isShort: boolean): boolean {
    const key = `${first} ${again}`;
    if ((this.#others.get(key) ?? other) !== other || (this.#firsts.get(other) ?? key) !== key) return false;
    this.#others.set(key, other);
    if (!isShort) this.#firsts.set(other, key);
    return true;
  }
}

const isNumeric = (word: string): boolean => /^-?[\d.]+$/.test(word);
const isLongHex = (word: string): boolean => /^[\da-f]{16,}$/i.test(word);

export class FreshValues {
  readonly #runs: Three<Outcome>;
  readonly #pairs: Pairs;
  readonly #headersOfFirst: string;
  readonly #haveSameClaims: (claims: Three<unknown>) => boolean;

  constructor(runs: Three<Outcome>, pairs: Pairs, haveSameClaims: (claims: Three<unknown>) => boolean) {
    this.#runs = runs;
    this.#pairs = pairs;
    const { headers } = runs[0];
    this.#headersOfFirst = headers
      .getHeaderNames()
      .map((name) => headers.getHeader(name))
      .join();
    this.#haveSameClaims = haveSameClaims;
  }

  /**
   * Returns the offsets at which the first text and the other side's diverge, or `undefined` if only fresh values
   * differ. Returns "unsteady" if one side's two runs differ by more than those. With `isId`, small numbers are paired
   * too.
   */
  findDivergence(
    texts: Three<string>,
    isId: boolean,
  ): readonly [first: number, other: number] | "unsteady" | undefined {
    // Most of a page is the same on both sides, and need not be cut into pieces.
    const stretches = each(texts, (text) => text.split(/(?<=[\n>])/));
    let [inFirst, inOther] = [0, 0];
    for (let at = 0; at < Math.max(...stretches.map(({ length }) => length)); at++) {
      const three = each(stretches, (list) => list[at] ?? "");
      const divergence = three[0] === three[2] ? undefined : this.#findDivergenceIn(three, isId);
      if (divergence)
        return divergence === "unsteady" ? divergence : [inFirst + divergence[0], inOther + divergence[1]];
      inFirst += three[0].length;
      inOther += three[2].length;
    }
    return undefined;
  }

  #findDivergenceIn(
    texts: Three<string>,
    isId: boolean,
  ): readonly [first: number, other: number] | "unsteady" | undefined {
    const [first, again, other] = each(texts, toPieces);
    for (let at = 0; at < Math.max(first.length, again.length, other.length); at++) {
      const [a, a2, b] = [first[at], again[at], other[at]];
      if (a?.kind !== a2?.kind || (a?.kind === "gap" && a.text !== a2?.text)) return "unsteady";
      if (a && a2 && a.kind === b?.kind && this.#isSame(a.kind, [a.text, a2.text, b.text], isId)) continue;
      return [a?.offset ?? texts[0].length, b?.offset ?? texts[2].length];
    }
    return undefined;
  }

  #isSame(kind: Piece["kind"], texts: Three<string>, isId: boolean): boolean {
    const [first, again, other] = texts;
    if (first === other) return true;
    if (kind === "uuid") return first !== again && this.#pair(texts, false);
    if (kind === "date" || kind === "clock") {
      return this.#isSameTime(texts, kind === "date" ? parseDate : parseClock) ?? first !== again;
    }
    const claims = kind === "claims" ? each(texts, decodeClaims) : undefined;
    // If a signature is the same each time, the same claims with another were signed with another key.
    const hasOtherKey = first === again && first.replace(/\.[^.]*$/, "") === other.replace(/\.[^.]*$/, "");
    if (claims?.every(Boolean)) return !hasOtherKey && this.#haveSameClaims(claims);
    return kind !== "gap" && this.#isSameRun(first === again ? texts : each(texts, unescapeSigns), isId);
  }

  #isSameRun(runs: Three<string>, isId: boolean): boolean {
    const words = each(runs, toWords);
    if (haveSameOutline(words)) {
      return words[0].every((_word, at) =>
        this.#isSameWord(
          each(words, (list) => list[at] as string),
          isId,
        ),
      );
    }
    // Random base64 has punctuation anywhere. So everything between the two runs' shared start and end is one value.
    const [first, again, other] = runs;
    const [start, end] = sharedEnds(first, again).map((length, isEnd) => {
      // Two tokens may share a character and a punctuation mark by chance. A real prefix has the mark on both sides.
      const isSignIn = (run: string): boolean => /[-_+]/.test(run.at(isEnd ? -2 : 1) ?? "");
      return length === 2 && isSignIn(first) && !isSignIn(other) ? 0 : length;
    }) as [number, number];
    if (!other.startsWith(first.slice(0, start)) || !other.endsWith(first.slice(first.length - end))) return false;
    return this.#isSameWord(
      each(runs, (run) => run.slice(start, run.length - end).replace(/={1,2}$/, "")),
      isId,
    );
  }

  #isSameWord(words: Three<string>, isId: boolean): boolean {
    const [first, again, other] = words;
    if (first === other) return true;
    const isSameTime = isId && first === again ? undefined : this.#isSameTime(words, parseEpoch);
    if (isSameTime !== undefined) return isSameTime;
    if (first === again || !haveSameForm(words)) return false;
    const isShort = first.length < SHORT || /^\d*\.\d+$/.test(first);
    return (isShort && !isId) || this.#pair(words, isShort);
  }

  /** A value that the first run has in a header too is not fresh on the other side. A nonce may be on both. */
  #pair(values: Three<string>, isShort: boolean): boolean {
    return (isShort || !this.#headersOfFirst.includes(values[2])) && this.#pairs.add(values, isShort);
  }

  /**
   * Returns `undefined` unless the value is a time that follows the clock. A time in whole seconds may not have moved
   * yet.
   */
  #isSameTime(texts: Three<string>, parse: (text: string) => Time | undefined): boolean | undefined {
    const [first, again, other] = each(texts, parse);
    const [atFirst, atAgain, atOther] = this.#runs;
    if (!first || !again || !keepsDistance(first, atFirst, again, atAgain)) return undefined;
    if (first.ms === again.ms && !mayMove(first, atFirst, atOther)) return undefined;
    return other !== undefined && sameDigits(texts) && keepsDistance(first, atFirst, other, atOther);
  }
}

/**
 * Whether three texts have the same punctuation in the same places, as random ones seldom do. Numbers may have any
 * length.
 */
function haveSameOutline([first, again, other]: Three<string[]>): boolean {
  if (first.length !== again.length || first.length !== other.length) return false;
  return first.every((word, at) => {
    const [a2 = "", b = ""] = [again[at], other[at]];
    if (at % 2 === 0) return word === a2 && word === b;
    return (
      first.length === 3 ||
      word === a2 ||
      [word, a2].every(isNumeric) ||
      (word.length === a2.length && word.length === b.length)
    );
  });
}

/** Seconds in place of milliseconds, or a date in another format, is a difference. The length of a fraction is not. */
function sameDigits([first, , other]: Three<string>): boolean {
  const outline = (text: string): string => text.replace(/\.\d+/, "").replace(/^\d:/, "00:").replace(/\w/g, "0");
  return outline(first) === outline(other);
}

function haveSameForm([first, again, other]: Three<string>): boolean {
  if (isNumeric(first) && isNumeric(again) && first.length < 16) return isNumeric(other);
  if (isLongHex(first) === isLongHex(again) && isLongHex(first) !== isLongHex(other)) return false;
  // Random text in base 36, and much else, varies a little in length.
  const leeway =
    first.length === again.length ? 2 : Math.max(first.length, SHORT * 2) / 4 + Math.abs(first.length - again.length);
  return other !== "" && Math.abs(first.length - other.length) <= leeway;
}

export function each<From, To>([first, again, other]: Three<From>, change: (value: From) => To): Three<To> {
  return [change(first), change(again), change(other)];
}

function parseDate(text: string): Time | undefined {
  const ms = Date.parse(text.replace(/^(\d{4})(\d\d)(\d\dT\d\d)(\d\d)(\d\d)/, "$1-$2-$3:$4:$5"));
  return Number.isNaN(ms) ? undefined : toTime(ms);
}

function parseClock(text: string): Time {
  const [hours = 0, minutes = 0, seconds] = text.split(":").map(Number);
  const time = toTime(((hours * 60 + minutes) * 60 + (seconds ?? 0)) * 1000);
  return { ms: time.ms, unit: seconds === undefined ? MINUTE : time.unit, period: DAY };
}

/** Seconds or milliseconds since 1970. */
function parseEpoch(word: string): Time | undefined {
  if (!/^\d{10}(?:\d{3})?(?:\.\d+)?$/.test(word)) return undefined;
  const ms = Number(word) < 1e10 ? Number(word) * 1000 : Number(word);
  return Math.abs(ms - Date.now()) < NEAR_MS ? toTime(ms) : undefined;
}

function toTime(ms: number): Time {
  return { ms, unit: ms % 1000 === 0 ? 1000 : 1, period: Number.POSITIVE_INFINITY };
}

/** Whether a time on which two runs agree may still follow the clock, and so may have moved by `atOther`. */
function mayMove({ ms, unit, period }: Time, at: Moment, atOther: Moment): boolean {
  if (unit === 1 || (period > DAY && ms < at.time - YEAR)) return false;
  const [earlier, later] = [Math.min(at.time, atOther.time), Math.max(at.time, atOther.time)];
  return unit < MINUTE || Math.floor((earlier - 1000) / MINUTE) !== Math.floor(later / MINUTE);
}

/**
 * Whether `b` is as far from its present as `a` is from its own. A time that was stored earlier in a conversation
 * may be further off, by as much as one run has been slower than the other.
 */
function keepsDistance(a: Time, atA: Moment, b: Time, atB: Moment): boolean {
  const shift = atB.time - atA.time;
  const drift = Math.abs(shift - ((atB.began ?? atB.time) - (atA.began ?? atA.time)));
  const off = Math.abs(b.ms - a.ms - shift) % a.period;
  return Math.min(off, a.period - off) <= TOLERANCE_MS + (a.unit === MINUTE ? MINUTE : 0) + drift;
}
