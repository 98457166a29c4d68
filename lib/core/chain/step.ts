// Every link becomes one or more steps when it is registered. This file defines a step, and everything that a step can
// do.
import type { Reply } from "../../http/response/reply.js";
import type { Scope } from "./environment.js";
import type { Exchange } from "./exchange.js";

export interface Step {
  /**
   * By default a step is skipped while the chain is failing. With "error", as for an error handler, it runs only then.
   */
  readonly runsOn?: "error" | "always";
  /** Whether the step only chooses the steps that follow, and runs no user code. */
  readonly isRouting?: boolean;
  /** When this returns, the next step runs, unless this one paused or ended the chain. Throwing fails the chain. */
  run(chain: Chain): void;
}

/**
 * Called when a chain ends: with its error, or else with the response at `exchange.res`. It is called again if the
 * chain is reopened, as happens when that response cannot be written.
 */
export type Done = (error: unknown) => void;

/** One request's run through a list of steps. */
export interface Chain {
  readonly exchange: Exchange;
  /** The error that the chain is failing with. Always truthy while the chain is failing. */
  readonly error: unknown;
  /** Whether code outside, such as an `around` link, waits to see the response before it is sent. */
  readonly isEnclosed: boolean;
  /** Whether that code has stopped waiting, as a timeout does. */
  readonly isAbandoned: boolean;

  /** Sets the response so far. If its body cannot be written, the chain fails from its current position. */
  respond(reply: Reply): void;
  /** Lets ordinary steps run again after an error. */
  clearError(): void;
  /** Ends the chain, with its error or the response so far. */
  end(): void;
  /** Stops the chain until the returned `Pause` resumes or fails it. */
  pause(): Pause;

  /** Inserts steps to run next. If `unit` marks them as a route or an app, `skip` can leave them. */
  insert(steps: readonly Step[], scope?: Scope, unit?: Unit): void;
  /**
   * Runs the remaining steps as an inner chain, for a step that has paused. This chain then has no steps left, so a
   * later error in it can only propagate outward.
   */
  runRest(done: Done): void;
  /**
   * Fails the request at its current position, even if the chain has ended. Used for a failed write, or an error from a
   * timer.
   */
  interrupt(error: unknown): void;

  // Only bridges need the rest.

  /**
   * Leaves the innermost route or app, for middleware that asks to. Inside an app but outside any route, skipping a
   * route has no effect. Outside every app, it leaves the current list of steps, and only then returns false.
   */
  skip(unit: Unit): boolean;
  /**
   * Ends the chain at the first user step that fails `test`. Used when middleware has sent the response and still calls
   * `next`. Error handlers are not tested. `undefined` allows all steps again.
   */
  allowOnly(test: ((step: Step) => boolean) | undefined): void;
  /** Returns a bookmark of the remaining steps. */
  bookmark(): Frame;
  /** Continues from a bookmark, however deep the request has gone since. A migration leaves an app this way. */
  jumpTo(bookmark: Frame): void;
  /**
   * Replaces the chain's `Done` with `listener`. Returns the previous `Done`, for the listener to call when it is
   * ready.
   */
  interceptOutcome(listener: Done): Done;
}

/** A step's handle for resuming a paused chain. It expires when the chain continues without the step. */
export interface Pause {
  /** False once the pause has been used or has expired. This is how a second `next`, or a late result, is ignored. */
  readonly isCurrent: boolean;
  /** Runs the next step synchronously, so that the async context is preserved. Does nothing unless `isCurrent`. */
  next(): void;
  /** Fails the chain. If the pause is no longer current, the error is only logged, and only if it is unexpected. */
  fail(error: unknown): void;
  /**
   * Awaits what a link returned, and calls `use` with the value, even if the pause has expired. A rejection, or a throw
   * from `use`, is passed to `failed`, or else to `fail`. A closing server also waits for the result.
   */
  waitFor(result: unknown, use: (value: unknown) => void, failed?: (error: unknown) => void): void;
}

export type Unit = "route" | "app";

/**
 * A list of steps on the chain's stack, and where to continue after it. It is immutable, so it can be kept. A bookmark
 * is a frame with no steps.
 */
export interface Frame {
  readonly steps: readonly Step[];
  readonly scope: Scope;
  readonly unit: Unit | undefined;
  readonly parent: Frame | undefined;
  /** The index of the next step in `parent`. */
  readonly parentIndex: number;
}
