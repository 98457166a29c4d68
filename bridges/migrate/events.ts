// All that a migration has to tell, for whatever watches it.
import type { Exchange } from "../../lib/bridge.js";
import type { Verdict } from "./compare/outcome.js";

export type Side = "ratpack" | "legacy";

/** How one request was answered. */
export interface Answer {
  /** A moved route, or else the old route that it went to. */
  readonly route: string;
  readonly side: Side;
  /** As the client got it. If it got none, 499 where it had left, and 500 where the server broke off. */
  readonly status: number;
  /** From when the request met the migration's link until the response was over. */
  readonly ms: number;
}

/** A request that met the migration's link, and is over. */
export interface AnswerEvent extends Answer {
  readonly exchange: Exchange;
  readonly health: "well" | "refused" | "failed" | "client left";
  readonly isMoved: boolean;
}

/** A request that was to have a shadow. */
export interface ShadowEvent {
  readonly route: string;
  readonly exchange: Exchange;
  readonly verdict: Verdict;
  /** The `Set-Cookie` lines of the shadow's response. */
  readonly setCookies: readonly string[];
}

export interface Watcher {
  onAnswer?(event: AnswerEvent): unknown;
  onShadow?(event: ShadowEvent): unknown;
}

export class Events {
  readonly #watchers: Watcher[] = [];
  /** Whether any watcher has an `onAnswer`. If none has, answers are only counted. */
  hasAnswerWatcher = false;

  watch(watcher: Watcher): void {
    this.hasAnswerWatcher ||= watcher.onAnswer !== undefined;
    this.#watchers.push(watcher);
  }

  /** Tells each watcher. One that throws or rejects is logged, and keeps nothing from the others. */
  raise(tell: (watcher: Watcher) => unknown, logError: (error: unknown) => void): void {
    for (const watcher of this.#watchers) {
      try {
        const result = tell(watcher);
        if (result instanceof Promise) result.catch(logError);
      } catch (error) {
        logError(error);
      }
    }
  }
}
