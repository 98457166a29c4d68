// What the command and the app's process say to each other. The command asks, and gets one reply to each question.
import type { Ignore } from "../../compare/ignore.js";

export interface SetUpQuestion {
  readonly kind: "set up";
  readonly file: string;
  readonly side: "old" | "new";
  /** The routes to make live. Every other that is not live already is turned off. */
  readonly live: readonly string[];
}

export interface Ready {
  readonly port: number;
  readonly hasMigration: boolean;
  readonly hasState: boolean;
  /** Those of the migration that are not live, and those that are. With none, those of a ratpack app. */
  readonly routes: readonly string[];
  readonly liveRoutes: readonly string[];
  readonly ignore: Ignore;
  readonly timeout: number;
}

/** Asks what became of the request that came from this port. */
export interface ObserveQuestion {
  readonly kind: "observe";
  readonly port: number | undefined;
}

export interface Observed {
  /** The migration's route that the request came to, or without a migration, the ratpack route that answered. */
  readonly route?: string | undefined;
  /** Whether that route gave the answer. */
  readonly isAnsweredByNew: boolean;
  /** Without a migration, every ratpack route that it went through. */
  readonly entered: readonly string[];
  readonly session?: object | undefined;
  /** For each list that has changed, the rows that were added, changed and removed. */
  readonly state: Record<string, Record<string, unknown[]>>;
  /** An error that nothing caught, which would have ended the process. */
  readonly crash?: string | undefined;
}

export type Question = SetUpQuestion | ObserveQuestion;

export type Reply = { readonly value: Ready | Observed } | { readonly failure: string };
