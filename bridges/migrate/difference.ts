import { describeFinding } from "../compare/describe.js";
import type { Mismatch } from "../compare/outcome.js";
import type { ShadowEvent, Watcher } from "./events.js";
import type { MigrationOptions } from "./options.js";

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

const KEPT = 50;

/** Tells `onDifference` of each shadow that differs. */
export class Differences implements Watcher {
  /** The latest, oldest first. The rest of a difference holds clients' secrets, and is not kept. */
  readonly messages: string[] = [];
  readonly #options: MigrationOptions;

  constructor(options: MigrationOptions) {
    this.#options = options;
  }

  onShadow({ route, url, verdict }: ShadowEvent): unknown {
    if (verdict.kind !== "differs") return;
    const message = `${route}: ${verdict.findings.map(describeFinding).join("; ")}`;
    if (this.messages.push(message) > KEPT) this.messages.shift();
    const mismatches = verdict.findings.map(({ at, legacy, ratpack }) => ({ at, legacy, ratpack }));
    return this.#options.onDifference?.({ route, url, mismatches, message });
  }
}
