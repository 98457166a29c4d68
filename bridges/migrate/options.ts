import type { Context } from "../../lib/index.js";
import type { Ignore } from "../compare/ignore.js";
import type { Difference } from "./difference.js";
import type { Answer } from "./events.js";
import type { Rollback } from "./rollback.js";
import type { Limits } from "./shadow/limits.js";
import type { Stage } from "./stages.js";

/** What `migration` takes beside the app. */
export interface MigrationOptions {
  /** The old Express or Koa app, or a list of that and the routers that a function hides. Koa's must be of @koa/router. */
  legacy?: object;
  /** By route, such as `"GET /users/:id"`. `"*"` stands for every route that is not named, and is live by default. */
  stages?: Readonly<Record<string, Stage>>;
  /** Requests with the same key stay on the same side of a share. Without one, each is placed by chance. */
  key?(ctx: Context<{ state: Record<string, unknown> }>): string | number | null | undefined;
  /** Hears of each shadowed request whose two responses differ. */
  onDifference?(difference: Difference): unknown;
  /** Hears of every answer, from either side, when it is over. */
  onAnswer?(answer: Answer): unknown;
  /** Lets a route with a share below 1 turn itself off, when its new side fails clearly more often than its old. */
  rollback?: boolean;
  /** Hears of a route that has done so. Without it, that is logged. */
  onRollback?(rollback: Rollback): unknown;
  ignore?: Ignore;
  limits?: Limits;
}

/** A hook that is no function would otherwise show only when it is needed. */
export function checkOptions(options: MigrationOptions): void {
  for (const name of ["onAnswer", "onRollback"] as const) {
    if (options[name] !== undefined && typeof options[name] !== "function")
      throw new TypeError(`${name} must be a function`);
  }
  if (options.rollback !== undefined && typeof options.rollback !== "boolean")
    throw new TypeError("rollback must be true or false");
}
