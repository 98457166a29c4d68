// The internals of a migration that other parts of the package use. They are not public.

import type { AppRuntime } from "../../lib/bridge.js";
import type { Differences } from "./difference.js";
import type { Events } from "./events.js";
import type { ReviewRow } from "./legacy/review.js";
import type { MigrationOptions } from "./options.js";
import type { ReportRow } from "./report.js";
import type { Stages } from "./stages.js";

export interface InnerMigration {
  readonly runtime: AppRuntime;
  readonly events: Events;
  readonly stages: Stages;
  readonly differences: Differences;
  readonly options: MigrationOptions;
  /** Both come from one reading of the old app. `review` is `null` while the old app is not known. */
  reportAndReview(): { report: ReportRow[]; review: ReviewRow[] | null };
}

/** A registered symbol, since the command and the app may each have their own copy of the package. */
export const INNER = Symbol.for("ratpack.migration");

/** `caller` names the function that was given `move`, for the error message. */
export function innerMigration(move: unknown, caller: string): InnerMigration {
  const inner = (move as { [INNER]?: InnerMigration } | null | undefined)?.[INNER];
  if (!inner) throw new TypeError(`${caller} needs the very object that migration() gave`);
  return inner;
}
