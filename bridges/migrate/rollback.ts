// Turns off a route with a share when its new side does clearly worse than its old side, by Fisher's exact test.

import type { Exchange } from "../../lib/bridge.js";
import { toDelay } from "../../lib/functions.js";
import type { AnswerEvent, Side } from "./events.js";
import { type Stage, type Stages, showStage } from "./stages.js";

/**
 * A route that has turned itself off, and what its sides had done since it was given its share. If 5xx alone did not
 * trip it, `failed` also counts the requests that were refused or left unanswered.
 */
export interface Rollback {
  readonly route: string;
  readonly share: number;
  readonly ratpack: Failures;
  readonly legacy: Failures;
}

const MIN_FAILURES = 5;
/** One client with a bad account, or a loop of retries, must not turn a route off for all. */
const MIN_KEYS = 3;
/** The threshold is this low because the test is made again at every failure. */
const MAX_CHANCE = 1 / 10_000;

/** A request's part in the trial of a route. */
export interface Entry {
  /** Counts the request for the side that responded in the end. */
  end(side: Side, health: AnswerEvent["health"]): void;
  /** Drops the request, which has gone on to another route. */
  cancel(): void;
}

/** One way to count what goes wrong. */
interface Measure extends Record<Side, number> {
  readonly verb: string;
  /** The first few keys, as places, for which the new side went wrong. */
  readonly keys: Set<unknown>;
  /** Whether the route would have been turned off, but for the old side's requests that are under way. */
  isWaiting: boolean;
}

/** The requests of one side, and how many of them failed. */
interface Failures {
  readonly requests: number;
  readonly failed: number;
}

/** One route's time at one share. */
class Trial {
  readonly share: number;
  readonly requests = { ratpack: 0, legacy: 0 };
  readonly underWay = { ratpack: 0, legacy: 0 };
  readonly #failures = newMeasure("failed");
  /** Refusals are not tested alone, or a 400 in place of an old 500 would count against the new side. */
  readonly #unserved = newMeasure("failed, refused or did not answer");

  constructor(share: number) {
    this.share = share;
  }

  /** Counts a request. Returns the measure by which the new side is now clearly worse, if there is one. */
  count(side: Side, health: AnswerEvent["health"], key: unknown): Measure | undefined {
    this.requests[side]++;
    const wrong = health === "well" ? [] : health === "failed" ? [this.#failures, this.#unserved] : [this.#unserved];
    for (const measure of wrong) {
      measure[side]++;
      if (side === "ratpack" && measure.keys.size < MIN_KEYS) measure.keys.add(key);
    }
    return [this.#failures, this.#unserved].find(
      (measure) => (measure.isWaiting || (side === "ratpack" && wrong.includes(measure))) && this.#isWorse(measure),
    );
  }

  sideBy(measure: Measure, side: Side): Failures {
    return { requests: this.requests[side], failed: measure[side] };
  }

  /**
   * In an outage the old side may just be slower to fail. So the new side must be worse even if every pending old
   * request fails.
   */
  #isWorse(measure: Measure): boolean {
    const [ratpack, legacy] = [this.sideBy(measure, "ratpack"), this.sideBy(measure, "legacy")];
    const atWorst = { requests: legacy.requests + this.underWay.legacy, failed: legacy.failed + this.underWay.legacy };
    measure.isWaiting =
      ratpack.failed >= MIN_FAILURES &&
      measure.keys.size >= MIN_KEYS &&
      chanceOfBeingAlike(ratpack, legacy) < MAX_CHANCE;
    return measure.isWaiting && chanceOfBeingAlike(ratpack, atWorst) < MAX_CHANCE;
  }
}

function newMeasure(verb: string): Measure {
  return { verb, ratpack: 0, legacy: 0, keys: new Set(), isWaiting: false };
}

/** Turns off a route with a share whose new side fails, refuses or hangs clearly more often than its old. */
export class Rollbacks {
  readonly #stages: Stages;
  readonly #timeout: number;
  readonly #onRollback: ((rollback: Rollback) => unknown) | undefined;
  readonly #trials = new Map<string, Trial>();

  /** A request hangs if its response has not begun after `timeout` milliseconds, or when its client leaves. */
  constructor(stages: Stages, timeout: number, onRollback: ((rollback: Rollback) => unknown) | undefined) {
    this.#stages = stages;
    this.#timeout = toDelay(timeout);
    this.#onRollback = onRollback;
  }

  /** Ends the trial, and any rollback, of each route that now has another stage. */
  stagesChanged(): void {
    for (const [route, { share }] of this.#trials) {
      if (this.#stages.given(route) === share) continue;
      this.#trials.delete(route);
      this.#stages.rolledBack.delete(route);
    }
  }

  /** Records that a request has reached a route, if the route has a share. */
  enter(
    route: string,
    stage: Stage,
    entered: Side,
    request: { exchange: Exchange; place: unknown },
  ): Entry | undefined {
    if (typeof stage !== "number" || stage === 1) return undefined;
    const { exchange, place } = request;
    const trial = this.#trials.get(route) ?? new Trial(stage);
    this.#trials.set(route, trial);
    trial.underWay[entered]++;
    let isOver = false;
    const cancel = (): void => {
      if (!isOver) trial.underWay[entered]--;
      isOver = true;
      clearTimeout(timer);
    };
    const end: Entry["end"] = (side, health) => {
      if (isOver) return;
      cancel();
      // The request may have arrived before its route's stage changed.
      if (trial !== this.#trials.get(route) || this.#stages.rolledBack.has(route)) return;
      // A client ends an event stream by disconnecting, so that is no failure once headers are sent.
      const measure = trial.count(side, health === "client left" && exchange.raw.headersSent ? "well" : health, place);
      if (measure) this.#rollBack(route, trial, measure, exchange).catch((error) => exchange.logError(error));
    };
    const timer = setTimeout(() => exchange.raw.headersSent || end(entered, "client left"), this.#timeout).unref();
    return { end, cancel };
  }

  async #rollBack(route: string, trial: Trial, measure: Measure, exchange: Exchange): Promise<void> {
    const { share } = trial;
    const [ratpack, legacy] = [trial.sideBy(measure, "ratpack"), trial.sideBy(measure, "legacy")];
    this.#stages.rolledBack.set(route, { share, at: new Date() });
    if (this.#onRollback) return void (await this.#onRollback({ route, share, ratpack, legacy }));
    const sides = `its new side ${measure.verb} ${ratpack.failed} of ${ratpack.requests} requests, and its old ${legacy.failed} of ${legacy.requests}`;
    exchange.logError(
      new Error(
        `${route} was turned off: at ${showStage(share)}, ${sides}. It stays off until it is given another stage.`,
      ),
    );
  }
}

/**
 * The chance that at least this many of all failures would fall to the first side, if the two were alike. This is
 * Fisher's exact test, which uses the observed split of traffic. Returns 1 if the first side does no worse.
 */
export function chanceOfBeingAlike(first: Failures, second: Failures): number {
  if (first.failed * second.requests <= second.failed * first.requests) return 1;
  const failed = first.failed + second.failed;
  const allWays = logChoose(first.requests + second.requests, failed);
  let chance = 0;
  for (let some = first.failed; some <= Math.min(failed, first.requests); some++) {
    const term = Math.exp(logChoose(first.requests, some) + logChoose(second.requests, failed - some) - allWays);
    chance += term;
    if (term <= chance * 1e-6) break; // The terms only fall from here.
  }
  return chance;
}

function logChoose(all: number, some: number): number {
  return logFactorial(all) - logFactorial(some) - logFactorial(all - some);
}

/** By Stirling's series, which is off by under 1 in 10,000 from 2 on. */
function logFactorial(n: number): number {
  return n < 2 ? 0 : n * Math.log(n) - n + Math.log(2 * Math.PI * n) / 2 + 1 / (12 * n) - 1 / (360 * n ** 3);
}
