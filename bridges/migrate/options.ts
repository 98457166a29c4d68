import type { Context } from "../../lib/index.js";
import type { Ignore } from "../compare/ignore.js";
import type { Difference } from "./difference.js";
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
  ignore?: Ignore;
  limits?: Limits;
}
