// The events of a migration, and the watchers that listen to them.
import type { Exchange } from "../../lib/bridge.js";
import type { Verdict } from "./compare/outcome.js";

export type Side = "ratpack" | "legacy";

/** The response to one request: its route, side, status and duration. */
export interface Answer {
  /** A moved route, or else the old route that it went to. */
  readonly route: string;
  readonly side: Side;
  /** The status that the client got. If it got none: 499 if the client disconnected, and 500 if the server aborted. */
  readonly status: number;
  /** Milliseconds from when the request reached the migration's link until the response was over. */
  readonly ms: number;
}

/** A finished request that reached the migration's link. */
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
  /** Whether any watcher has an `onAnswer`. If none has, responses are only counted. */
  hasAnswerWatcher = false;

  watch(watcher: Watcher): void {
    this.hasAnswerWatcher ||= watcher.onAnswer !== undefined;
    this.#watchers.push(watcher);
  }

  /** Calls each watcher. A throw or a rejection is logged, and the other watchers are still called. */
  raise(notify: (watcher: Watcher) => unknown, logError: (error: unknown) => void): void {
    for (const watcher of this.#watchers) {
      try {
        const result = notify(watcher);
        if (result instanceof Promise) result.catch(logError);
      } catch (error) {
        logError(error);
      }
    }
  }
}
