// The comparer's input (outcomes) and output (verdicts).
import type { HeaderStore } from "../../../lib/http/headers/headers.js";

/** How one run of one request came out. */
export type Outcome = Answer | Failure;

interface Common {
  readonly headers: HeaderStore;
  /** The value of `Date.now()` when the outcome arrived. */
  readonly time: number;
  /** The time that the app saw, if its clock was set. */
  readonly clock?: number | undefined;
  /** When its conversation began, if it is part of one. */
  readonly began?: number;
  /** What the request left behind, such as its session, as JSON values. Each key is the start of a mismatch's `at`. */
  readonly effects?: Readonly<Record<string, unknown>> | undefined;
}

/** A response. */
export interface Answer extends Common {
  readonly kind: "response";
  readonly status: number;
  /** As it was sent, with any content encoding, or else the reason that the body was not kept. */
  readonly body: Buffer | "too large" | "unfinished";
}

/** An error that had not yet been made into a page. */
export interface Failure extends Common {
  readonly kind: "error";
  readonly error: Error;
  /** The text that the client got for it in the end, if that is known. */
  readonly page?: string | undefined;
}

/** One way in which two outcomes differ. */
export interface Mismatch {
  /** `status`, `header content-type`, `body`, a JSON path such as `$.items[0].name`, `session.user`, or `error`. */
  readonly at: string;
  readonly legacy: unknown;
  readonly ratpack: unknown;
}

/** A place in a text. */
export type Place = readonly [text: string, offset: number];

/** A mismatch of two texts also knows where they diverge, which is past any fresh values. */
export interface Finding extends Mismatch {
  readonly partsAt?: readonly [legacy: Place, ratpack: Place] | undefined;
}

export type Verdict =
  | { readonly kind: "same" }
  | { readonly kind: "differs"; readonly findings: readonly Finding[] }
  | { readonly kind: "skipped"; readonly reason: string };

export const SAME: Verdict = { kind: "same" };

export const differs = (...findings: Finding[]): Verdict => ({ kind: "differs", findings });
export const skipped = (reason: string): Verdict => ({ kind: "skipped", reason });
