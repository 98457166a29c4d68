// Every link becomes one or more steps when it is registered. This is all that a step is, and all that it can do.
import type { Reply } from "../../http/response/reply.js";
import type { Scope } from "./environment.js";
import type { Exchange } from "./exchange.js";

export interface Step {
  /** By default a step is skipped while the chain is failing. An error handler runs only then. */
  readonly runsOn?: "error" | "always";
  /** Whether it only chooses the steps that follow, and runs no code of the user's. */
  readonly isRouting?: boolean;
  /** When this returns, the next step runs, unless it has paused or ended the chain. A throw fails the chain. */
  run(chain: Chain): void;
}

/**
 * Hears how a chain came out: with an error, or else with the response at `exchange.res`. It is called again
 * if the chain is reopened, as it is when that response cannot be written.
 */
export type Done = (error: unknown) => void;

/** One request's run through a list of steps. */
export interface Chain {
  readonly exchange: Exchange;
  /** Why the chain is failing. Always truthy if it is. */
  readonly error: unknown;
  /** Whether code outside, such as an `around` link, waits to see the response before it is sent. */
  readonly isEnclosed: boolean;
  /** Whether that code has stopped waiting, as a timeout does. */
  readonly isAbandoned: boolean;

  /** Makes this the response so far. If its body cannot be written, the chain fails from where it is now. */
  respond(reply: Reply): void;
  /** Lets ordinary steps run again after an error. */
  clearError(): void;
  /** Ends the chain, with its error or the response so far. */
  end(): void;
  /** Stops the chain until the `Pause` says how it goes on. */
  pause(): Pause;

  /** Puts steps ahead of all the others. If they are a route or an app, `skip` can leave them. */
  insert(steps: readonly Step[], scope?: Scope, unit?: Unit): void;
  /**
   * Runs the remaining steps as an inner chain, for a step that has paused. This chain then has none
   * left, so whatever fails in it afterwards can only go outward.
   */
  runRest(done: Done): void;
  /** Fails the request wherever it now stands, even if the chain has ended: for a failed write, or an error from a timer. */
  interrupt(error: unknown): void;

  // Only bridges need the rest.

  /**
   * Leaves the innermost route or app, for middleware that asks to. In an app but in no route, there is no route to
   * leave. In no app at all, it leaves the present list of steps, and only then does it give false.
   */
  skip(unit: Unit): boolean;
  /**
   * Ends the chain at the first step of a user's that fails `test`, for when middleware has sent the response and
   * still goes on. Error handlers are not tested. `undefined` allows all steps again.
   */
  allowOnly(test: ((step: Step) => boolean) | undefined): void;
  /** Notes the steps that are still to come. */
  bookmark(): Frame;
  /** Goes on from a bookmark, however deep the request has gone since. A migration leaves an app this way. */
  jumpTo(bookmark: Frame): void;
  /** Puts `listener` in the place of the chain's `Done`, and gives the one that was there, for it to call when it likes. */
  interceptOutcome(listener: Done): Done;
}

/** A step's right to move a paused chain on. It lapses when the chain goes on without the step. */
export interface Pause {
  /** False once it has been used or has lapsed. That is how a second `next`, or a result that is too late, comes to nothing. */
  readonly isCurrent: boolean;
  /** Runs the next step, inside this call, so that the async context carries on. Does nothing unless `isCurrent`. */
  next(): void;
  /** Fails the chain. If that is too late, an unexpected error is logged. */
  fail(error: unknown): void;
  /**
   * Awaits what a link returned, and calls `use` with the value, even after a lapse. A rejection, or a throw
   * from `use`, goes to `failed`, or else to `fail`. A server that is closing waits for it too.
   */
  waitFor(result: unknown, use: (value: unknown) => void, failed?: (error: unknown) => void): void;
}

export type Unit = "route" | "app";

/** A list of steps on the chain's stack, and where to go on after it. It never changes, so it can be kept. A bookmark is one with no steps. */
export interface Frame {
  readonly steps: readonly Step[];
  readonly scope: Scope;
  readonly unit: Unit | undefined;
  readonly parent: Frame | undefined;
  /** The next step of `parent`. */
  readonly parentIndex: number;
}
