import { types } from "node:util";
import type { Context } from "../../lib/index.js";
import type { Ignore } from "./compare/ignore.js";
import type { Difference } from "./difference.js";
import type { Answer, Side } from "./events.js";
import { checkReviewed, type Reviewed } from "./legacy/review.js";
import type { Rollback } from "./rollback.js";
import type { Limits } from "./shadow/limits.js";
import type { Stage } from "./stages.js";

/** What `migration` takes beside the app. */
export interface MigrationOptions {
  /** The old Express or Koa app, or a list of that and the routers that a function hides. The home app by default. */
  legacy?: object;
  /** By route, such as `"GET /users/:id"`. `"*"` stands for every route that is not named. Each route needs a stage. */
  stages?: Readonly<Record<string, Stage>>;
  /** Requests with the same key stay on the same side of a share. Without one, each is placed at random. */
  key?(ctx: Context<{ state: Record<string, unknown> }>): string | number | null | undefined;
  /**
   * Chooses a request's side whatever its route's share, say from a tester's header. It affects only routes with a
   * share.
   */
  side?(ctx: Context<{ state: Record<string, unknown> }>): Side | null | undefined;
  /** By route, the entries of the review that a person has checked. They leave the review and the status page. */
  reviewed?: Reviewed;
  /** Is called for each shadowed request whose two responses differ. */
  onDifference?(difference: Difference): unknown;
  /** Is called for every response, from either side, when it has finished. */
  onAnswer?(answer: Answer): unknown;
  /** Lets a route with a share below 1 turn itself off, when its new side does clearly worse than its old. On by default. */
  rollback?: boolean;
  /** Is called when a route has turned itself off. Without it, the rollback is logged. */
  onRollback?(rollback: Rollback): unknown;
  ignore?: Ignore;
  limits?: Limits;
}

const HOOKS = ["key", "side", "onDifference", "onAnswer", "onRollback"] as const;

/** A misspelled option, or a hook that is not a function, would otherwise show only when it is needed. */
export function checkOptions(options: MigrationOptions): void {
  checkNames("migration()", options, ["legacy", "stages", "reviewed", "rollback", "ignore", "limits", ...HOOKS]);
  checkNames("ignore", options.ignore, ["headers", "fields", "text", "order", "fresh"]);
  checkNames("limits", options.limits, ["bodyBytes", "shadows", "timeout", "perSecond"]);
  for (const name of HOOKS) {
    if (options[name] !== undefined && typeof options[name] !== "function")
      throw new TypeError(`${name} must be a function`);
  }
  for (const name of ["key", "side"] as const) if (types.isAsyncFunction(options[name])) throw promiseRefused(name);
  checkReviewed(options.reviewed);
  if (options.rollback !== undefined && typeof options.rollback !== "boolean")
    throw new TypeError("rollback must be true or false");
}

export function promiseRefused(option: string): TypeError {
  return new TypeError(
    `${option} must not return a promise. Look the value up in earlier middleware, and read it from state.`,
  );
}

function checkNames(owner: string, given: object = {}, known: readonly string[]): void {
  const unknown = Object.keys(given).find((name) => !known.includes(name));
  if (unknown) throw new TypeError(`${owner} has no option "${unknown}". It has ${known.join(", ")}.`);
}
