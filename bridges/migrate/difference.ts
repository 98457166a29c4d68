import { describeFinding } from "../compare/describe.js";
import type { Mismatch } from "../compare/outcome.js";
import type { ShadowEvent } from "./events.js";

/** How the new route's response to one request differed from the old code's. */
export interface Difference {
  /** Such as `GET /users/:id`. */
  readonly route: string;
  readonly url: string;
  /** The first 20, at most. Unlike the message, they have every value but those of cookies. */
  readonly mismatches: readonly Mismatch[];
  /** All of this in one line that is fit for a log: long values are cut to where they part, and secrets are hidden. */
  readonly message: string;
}

/** Gives nothing for a shadow that did not differ. */
export function toDifference({ route, url, verdict }: ShadowEvent): Difference | undefined {
  if (verdict.kind !== "differs") return undefined;
  const mismatches = verdict.findings.map(({ at, legacy, ratpack }) => ({ at, legacy, ratpack }));
  return { route, url, mismatches, message: `${route}: ${verdict.findings.map(describeFinding).join("; ")}` };
}
