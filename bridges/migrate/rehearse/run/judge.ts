// Decides whether a request came out alike on both sides: its answer, its session, the rows, and what it sent elsewhere.
import { HeaderMap } from "../../../../lib/http/headers/headers.js";
import { Comparer } from "../../compare/comparer.js";
import type { SecondRun } from "../../compare/comparison.js";
import type { Ignore } from "../../compare/ignore.js";
import { differs, type Outcome, SAME, skipped, type Verdict } from "../../compare/outcome.js";
import { isAccepted, toPlace } from "../requests/course.js";
import type { Line } from "../requests/line.js";
import { isLimited, responseOf, type Turn } from "./player.js";
import { MAX_BODY_BYTES } from "./send.js";

/** What these say depends on how many requests have been sent. */
const LIMITER_HEADERS = [
  "ratelimit",
  "retry-after",
  ...["ratelimit", "x-ratelimit", "x-rate-limit", "rate-limit"].flatMap((name) => [
    `${name}-remaining`,
    `${name}-reset`,
  ]),
];

/** The old side's second turn, from which the fresh values are learned. */
export type Again = { readonly turn: Turn } & Pick<SecondRun, "pairs" | "fresh">;

export class Judge {
  readonly #comparer: Comparer;
  readonly #seesSessions: boolean;

  /** The session of a Koa app is out of sight if only its listener was given. */
  constructor(ignore: Ignore, seesSessions: boolean) {
    this.#comparer = new Comparer(
      { ...ignore, headers: [...(ignore.headers ?? []), ...LIMITER_HEADERS] },
      MAX_BODY_BYTES,
    );
    this.#seesSessions = seesSessions;
  }

  async judge(line: Line, old: Turn, next: Turn, again?: Again): Promise<Verdict> {
    // A made-up row may break a rule on which a correct route relies. So it can raise a doubt, and never shows a difference.
    if (line.madeUpIn) {
      const isWider = countTouched(next, line.madeUpIn) > countTouched(old, line.madeUpIn);
      return isWider && isAccepted(line, old.outcome) ? skipped("made-up row") : SAME;
    }
    // The new route may make the same change by other statements, and so not meet the fault.
    if (line.fault && !(old.hasMetFault && next.hasMetFault)) return SAME;
    if (line.response.status !== 429 && isLimited(old) !== isLimited(again?.turn ?? old)) return skipped("rate limit");
    if (line.as && isLimited(old) && isLimited(next) && !line.first) return skipped("rate limit");
    const harm = findHarm(next);
    if (harm && !findHarm(old) && !(again && findHarm(again.turn)))
      return differs({
        at: "error",
        legacy: undefined,
        ratpack: line.fault && next.crash ? `Look for a missing await. ${harm}` : harm,
      });
    if (!line.as && old.outcome.kind === "error" && hasFailed(next)) return skipped("no answer");

    const isBrief = line.fault !== undefined || line.testsPassword || hasFailed(old);
    const lists = line.testsPassword ? [] : Object.keys({ ...old.state, ...next.state });
    const stubs = isBrief ? [] : Object.keys({ ...old.stubCalls, ...next.stubCalls });
    const toOutcome = (turn: Turn): Outcome => ({
      ...(isBrief
        ? toStatus(turn, hasFailed(old) && [old, next].some(({ outcome }) => outcome.kind === "error"))
        : turn.outcome),
      effects: {
        ...(this.#seesSessions && !isBrief && { session: turn.session }),
        ...Object.fromEntries(
          lists.map((name) => [`state.${name}`, { added: [], changed: [], removed: [], ...turn.state[name] }]),
        ),
        ...Object.fromEntries(stubs.map((name) => [`stub.${name}`, turn.stubCalls[name] ?? []])),
        ...(!isBrief && {
          connections: turn.blocked,
          // A materialized view's rows cannot be put back, so they are not read.
          refreshes: turn.writes.filter((name) => name.startsWith("refresh ")).sort(),
        }),
      },
    });
    const second = again && { ...again, side: "legacy" as const, outcome: toOutcome(again.turn) };
    const { method } = line.request;
    return this.#comparer.compare(toOutcome(old), toOutcome(next), {
      isHead: method === "HEAD",
      needsEtag: method === "GET",
      second,
    });
  }
}

function countTouched({ state }: Turn, table: string): number {
  const { changed = [], removed = [] } = state[table] ?? {};
  return changed.length + removed.length;
}

function findHarm({ crash, hasOpenTransaction }: Turn): string | undefined {
  return crash ?? (hasOpenTransaction ? "A transaction was left open" : undefined);
}

function hasFailed({ outcome }: Turn): boolean {
  return outcome.kind === "error" || outcome.status >= 500;
}

/** A failure's page is for no one. Where the old route hangs or crashes, any 5xx is as good. */
function toStatus(turn: Turn, areFailuresAlike: boolean): Outcome {
  const isFailure = areFailuresAlike && hasFailed(turn);
  if (turn.outcome.kind === "error" && !isFailure) return turn.outcome;
  const place = isFailure ? "" : toPlace(turn.outcome);
  const status = isFailure ? 500 : responseOf(turn).status;
  return {
    ...turn.outcome,
    kind: "response",
    status,
    headers: new HeaderMap(place ? { location: place } : {}),
    body: Buffer.alloc(0),
  };
}
