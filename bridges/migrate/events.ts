// All that a migration has to tell, for the report and for whatever else watches it.
import type { IncomingMessage } from "node:http";
import type { Verdict } from "../compare/outcome.js";

/** A request that met the migration's link, and is over. */
export interface AnswerEvent {
  readonly req: IncomingMessage;
  /** A moved route, or else the old route that it went to. */
  readonly route: string;
  readonly isMoved: boolean;
  readonly side: "ratpack" | "legacy";
}

/** A request that was to have a shadow. */
export interface ShadowEvent {
  readonly route: string;
  readonly url: string;
  readonly verdict: Verdict;
}

export interface Watcher {
  onAnswer?(event: AnswerEvent): unknown;
  onShadow?(event: ShadowEvent): unknown;
}

export class Events {
  readonly #watchers: Watcher[] = [];

  watch(watcher: Watcher): void {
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
