import { chanceOfBeingAlike, type Failures } from "./chance.js";
import type { AnswerEvent, Side, Watcher } from "./events.js";
import { type Stage, type Stages, showStage } from "./stages.js";

/** A route that has turned itself off, and what its sides had done since it was given its share. */
export interface Rollback {
  readonly route: string;
  readonly share: number;
  readonly ratpack: Failures;
  readonly legacy: Failures;
}

const MIN_FAILURES = 5;
/** One client with a bad account, or a loop of retries, must not turn a route off for all. */
const MIN_KEYS = 3;
/** So low because the test is made again at every failure. */
const MAX_CHANCE = 1 / 10_000;

/** One route's time at one share. */
export interface Trial extends Record<Side, { requests: number; failed: number; underWay: number }> {
  readonly share: number;
  /** The first few for which the new side failed, by their places. */
  readonly keys: Set<unknown>;
  /** Whether it would have tripped, but for the old side's requests that are under way. */
  isWaiting: boolean;
}

/** The side of a trial that a request has gone to. */
export interface Entry {
  readonly trial: Trial;
  readonly side: Side;
}

/** Turns off a route with a share whose new side fails clearly more often than its old. */
export class Rollbacks implements Watcher {
  readonly #stages: Stages;
  readonly #onRollback: ((rollback: Rollback) => unknown) | undefined;
  readonly #trials = new Map<string, Trial>();

  constructor(stages: Stages, onRollback: ((rollback: Rollback) => unknown) | undefined) {
    this.#stages = stages;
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

  /** Notes that a request has come to a route, in place of any that it came to `before`. Its event must have the result. */
  enter(route: string, stage: Stage, side: Side, before?: Entry): Entry | undefined {
    if (before) before.trial[before.side].underWay--;
    if (typeof stage !== "number" || stage === 1) return undefined;
    const none = (): Trial[Side] => ({ requests: 0, failed: 0, underWay: 0 });
    const trial = this.#trials.get(route) ?? {
      share: stage,
      ratpack: none(),
      legacy: none(),
      keys: new Set(),
      isWaiting: false,
    };
    this.#trials.set(route, trial);
    trial[side].underWay++;
    return { trial, side };
  }

  onAnswer({ route, entry, side, health, place, exchange }: AnswerEvent): unknown {
    if (!entry) return;
    const { trial } = entry;
    trial[entry.side].underWay--;
    // It may have come before its route's stage changed, or have gone on to another route.
    if (trial !== this.#trials.get(route) || this.#stages.rolledBack.has(route)) return;
    trial[side].requests++;
    if (health === "failed") trial[side].failed++;
    const isNewFailure = health === "failed" && side === "ratpack";
    if (isNewFailure && trial.keys.size < MIN_KEYS) trial.keys.add(place);
    if (!(isNewFailure || trial.isWaiting) || !hasFailed(trial)) return;
    const [ratpack, legacy] = [trial.ratpack, trial.legacy].map(({ requests, failed }) => ({ requests, failed })) as [
      Failures,
      Failures,
    ];
    const rollback = { route, share: trial.share, ratpack, legacy };
    this.#stages.rolledBack.set(route, { share: trial.share, at: new Date() });
    return this.#onRollback ? this.#onRollback(rollback) : exchange.logError(new Error(describe(rollback)));
  }
}

/** In an outage the old side may be only slower to fail. So the new must be worse even if all that is under way there fails. */
function hasFailed(trial: Trial): boolean {
  const { ratpack, legacy, keys } = trial;
  const atWorst = { requests: legacy.requests + legacy.underWay, failed: legacy.failed + legacy.underWay };
  trial.isWaiting =
    ratpack.failed >= MIN_FAILURES && keys.size >= MIN_KEYS && chanceOfBeingAlike(ratpack, legacy) < MAX_CHANCE;
  return trial.isWaiting && chanceOfBeingAlike(ratpack, atWorst) < MAX_CHANCE;
}

function describe({ route, share, ratpack, legacy }: Rollback): string {
  const sides = `its new side failed ${ratpack.failed} of ${ratpack.requests} requests, and its old ${legacy.failed} of ${legacy.requests}`;
  return `${route} was turned off: at ${showStage(share)}, ${sides}. It stays off until it is given another stage.`;
}
