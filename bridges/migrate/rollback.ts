import { chanceOfBeingAlike, type Failures } from "./chance.js";
import type { AnswerEvent, Side, Watcher } from "./events.js";
import { type Stages, showStage } from "./stages.js";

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
interface Trial extends Record<Side, { requests: number; failed: number }> {
  readonly share: number;
  /** The first few for which the new side failed, by their places. */
  readonly keys: Set<unknown>;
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

  onAnswer({ route, stage, side, health, place, exchange }: AnswerEvent): unknown {
    if (typeof stage !== "number" || stage === 1) return;
    // It may have come before its route's stage changed.
    if (stage !== this.#stages.given(route) || this.#stages.rolledBack.has(route)) return;
    const { ratpack, legacy, keys, [side]: own } = this.#trialOf(route, stage);
    own.requests++;
    if (health !== "failed") return;
    own.failed++;
    if (side === "legacy") return;
    if (keys.size < MIN_KEYS) keys.add(place);
    if (ratpack.failed < MIN_FAILURES || keys.size < MIN_KEYS || chanceOfBeingAlike(ratpack, legacy) >= MAX_CHANCE)
      return;
    this.#stages.rolledBack.add(route);
    const rollback = { route, share: stage, ratpack, legacy };
    return this.#onRollback ? this.#onRollback(rollback) : exchange.logError(new Error(describe(rollback)));
  }

  #trialOf(route: string, share: number): Trial {
    const none = () => ({ requests: 0, failed: 0 });
    if (!this.#trials.has(route)) this.#trials.set(route, { share, ratpack: none(), legacy: none(), keys: new Set() });
    return this.#trials.get(route) as Trial;
  }
}

function describe({ route, share, ratpack, legacy }: Rollback): string {
  const sides = `its new side failed ${ratpack.failed} of ${ratpack.requests} requests, and its old ${legacy.failed} of ${legacy.requests}`;
  return `${route} was turned off: at ${showStage(share)}, ${sides}. It stays off until it is given another stage.`;
}
