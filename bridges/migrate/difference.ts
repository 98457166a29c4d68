import { headerLines } from "../../lib/http/headers/headers.js";
import { describeFinding } from "./compare/describe.js";
import type { Mismatch } from "./compare/outcome.js";
import { Secrets } from "./compare/secrets.js";
import type { ShadowEvent, Watcher } from "./events.js";

/** How the new route's response to one request differed from the old code's. Credentials are hidden in every field. */
export interface Difference {
  /** Such as `GET /users/:id`. */
  readonly route: string;
  readonly url: string;
  /** The first 20, at most. */
  readonly mismatches: readonly Mismatch[];
  /** All of this in one line, with long values cut to where they diverge. */
  readonly message: string;
}

type Listener = { onDifference?(difference: Difference): unknown };

const KEPT = 50;

/** Calls `onDifference` for each shadow that differs. */
export class Differences implements Watcher {
  /** The latest messages, oldest first. */
  readonly messages: string[] = [];
  readonly #options: Listener;

  constructor(options: Listener) {
    this.#options = options;
  }

  onShadow({ route, exchange, verdict, setCookies }: ShadowEvent): unknown {
    if (verdict.kind !== "differs") return;
    const secrets = new Secrets();
    secrets.noteRequest(exchange.req.originalUrl, exchange.req.raw.headers);
    secrets.noteCookies([...headerLines(exchange.raw, "set-cookie"), ...setCookies]);
    const findings = verdict.findings.map((finding) => secrets.hideInFinding(finding));
    const message = `${route}: ${findings.map(describeFinding).join("; ")}`;
    if (this.messages.push(message) > KEPT) this.messages.shift();
    const mismatches = findings.map(({ at, legacy, ratpack }) => ({ at, legacy, ratpack }));
    return this.#options.onDifference?.({
      route,
      url: secrets.hideInUrl(exchange.req.originalUrl),
      mismatches,
      message,
    });
  }
}
