// Every link becomes one or more steps when it is registered. This is all that a step is, and all that it can do.
import type { Reply } from "../response/reply.js";
import type { Scope } from "./environment.js";
import type { Exchange } from "./exchange.js";

export interface Step {
  /** By default a step is skipped while the chain is failing. An error handler runs only then. */
  readonly runsOn?: "error" | "both";
  /** Whether it only chooses the steps that follow, and runs no code of the user's. */
  readonly isRouting?: boolean;
  /** When this returns, the next step runs, unless it has paused or ended the chain. A throw fails the chain. */
  run(chain: Chain): void;
}

/** Hears how a chain came out: with an error, or else with the response at `exchange.res`. */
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
  /** Leaves the innermost route or app. Outside any app, leaves the present list of steps and gives false. */
  skip(unit: Unit): boolean;
  /** Ends the chain at the first step that runs a user's code and fails this test. No test lifts the rule. */
  stopUnless(test: ((step: Step) => boolean) | undefined): void;
  /** The steps that are still to come. */
  bookmark(): Place;
  /** Makes the request go on from a bookmark, however deep it has gone since. */
  jumpTo(place: Place): void;

  /**
   * Runs the remaining steps as an inner chain, for a step that has paused. This chain then has none
   * left, so whatever fails in it afterwards can only go outward.
   */
  runRest(done: Done): void;
  /** Fails the request wherever it now stands, on behalf of a step that has already let it go on. */
  interrupt(error: unknown): void;
  /** Gives the outcome to `listener` instead. It passes an outcome on, at any time, through the function that this gives. */
  interceptOutcome(listener: Done): Done;
}

/** A step's right to move a paused chain on. It lapses when the chain goes on without the step. */
export interface Pause {
  /** False once it has been used or has lapsed. That is how a second `next`, or a result that is too late, comes to nothing. */
  readonly isCurrent: boolean;
  /** Runs the next step, inside this call, so that the async context carries on. */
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

/** A list of steps, and where to go on after it. It never changes, so it can be kept and returned to. */
export interface Place {
  readonly steps: readonly Step[];
  readonly scope: Scope;
  readonly unit: Unit | undefined;
  readonly parent: Place | undefined;
  /** The next step of `parent`. */
  readonly parentIndex: number;
}
