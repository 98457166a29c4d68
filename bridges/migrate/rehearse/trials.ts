// What the two ways to rehearse, from snapshots and as a conversation, take and return.
import type { PlayOptions } from "./run/player.js";
import type { Evidence } from "./verdicts/verdicts.js";

export interface RehearseOptions extends PlayOptions {
  /** The routes to judge. With none, all are. */
  readonly routes: readonly string[];
  readonly skipsFaults: boolean;
  /** Is called with what the user should know, whatever the verdicts. */
  note(text: string): void;
}

export interface Trials {
  readonly evidence: ReadonlyMap<string, Evidence>;
  /** The routes whose last link was watched. */
  readonly watchedRoutes: readonly string[];
}
