// What the package's other parts may know of a migration, and users may not.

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
  /** From one reading of the old app. There is no review while that is not known. */
  reportAndReview(): { report: ReportRow[]; review: ReviewRow[] | null };
}

/** Registered, since the command and the app may each have their own copy of the package. */
export const INNER = Symbol.for("ratpack.migration");

/** `caller` names who was given `move`, for the message. */
export function innerMigration(move: unknown, caller: string): InnerMigration {
  const inner = (move as { [INNER]?: InnerMigration } | null | undefined)?.[INNER];
  if (!inner) throw new TypeError(`${caller} needs the very object that migration() gave`);
  return inner;
}
