// The loop that takes a request through its steps. It stops when a step pauses, and resumes inside the callback that
// the step waited for. So synchronous links need no promise, and async context is preserved. The methods are documented
// in step.ts.

import { destroyWhenClosed } from "../../http/body/streams.js";
import { onClosed } from "../../http/connection/closing.js";
import { asError, isError, isUnexpected } from "../../http/errors/thrown.js";
import { foreignReply, type Reply } from "../../http/response/reply.js";
import type { Exchange } from "./exchange.js";
import type { Chain, Done, Frame, Pause, Step, Unit } from "./step.js";

/**
 * Each synchronous `next` nests one loop in another. At this depth the loop resumes from `setImmediate`, to avoid a
 * stack overflow.
 */
const MAX_NESTING = 100;
let nesting = 0;

/** The error that `next()` rejects with in a link that has timed out. */
class Abandoned extends Error {}

export class Runner implements Chain {
  readonly exchange: Exchange;
  readonly isEnclosed: boolean;
  error: unknown;
  isAbandoned: boolean;

  /** The next step is `#frame.steps[#index]`. */
  #frame: Frame | undefined;
  #index = 0;
  /** `#frame` and `#index` as they were when the response was set. Only the outermost runner keeps them. */
  #responseFrame: Frame | undefined;
  #responseIndex = 0;
  #mayRun: ((step: Step) => boolean) | undefined;
  #pause: Pause | undefined;
  #isOver = false;
  #done: Done;

  /** The runner whose `runRest` created this one, and the request's first runner. */
  readonly #outer: Runner | undefined;
  readonly #outermost: Runner;
  /** The runner whose outcome this one is waiting for. */
  #inner: Runner | undefined;

  constructor(exchange: Exchange, done: Done, isEnclosed = false, outer?: Runner) {
    this.exchange = exchange;
    this.isEnclosed = isEnclosed;
    this.error = undefined;
    this.isAbandoned = false;
    this.#done = done;
    this.#outer = outer;
    this.#outermost = outer ? outer.#outermost : this;
  }

  /** Runs steps until one pauses or the chain ends. With `failure`, the chain fails first. */
  run(failure?: { error: unknown }): void {
    this.#pause = undefined;
    if (failure) this.#fail(failure.error);
    if (nesting === MAX_NESTING) {
      const pause = this.pause();
      setImmediate(() => pause.next());
      return;
    }
    nesting++;
    while (!this.#pause && !this.#isOver) {
      try {
        const step = this.#nextStep();
        if (step) step.run(this);
        else this.end();
      } catch (error) {
        if (this.#isOver) this.exchange.logError(error);
        else this.#fail(error);
      }
    }
    nesting--;
  }

  /** Whether `pause` is what the chain is now waiting for. */
  isPausedBy(pause: Pause): boolean {
    return pause === this.#pause;
  }

  respond(reply: Reply): void {
    const { exchange } = this;
    exchange.res = reply;
    reply.format ??= exchange.scope.options.format;
    destroyWhenClosed(exchange.raw, reply.body);
    this.#outermost.#responseFrame = this.#frame;
    this.#outermost.#responseIndex = this.#index;
  }

  clearError(): void {
    this.error = undefined;
  }

  end(): void {
    if (this.#isOver) return;
    if (this.#inner) this.#inner.#abandon();
    this.#isOver = true;
    this.#pause = undefined;
    this.#done(this.error);
  }

  pause(): Pause {
    this.#pause = new RunnerPause(this);
    return this.#pause;
  }

  insert(steps: readonly Step[], scope = this.exchange.scope, unit?: Unit): void {
    this.#frame = { steps, scope, unit, parent: this.#frame, parentIndex: this.#index };
    this.#index = 0;
  }

  skip(unit: Unit): boolean {
    const runner = this.#innermost();
    let frame = runner.#frame;
    while (frame && frame.unit !== unit && frame.unit !== "app") frame = frame.parent;
    if (!frame) runner.#leave(runner.#frame);
    else if (frame.unit === unit) runner.#leave(frame);
    return frame !== undefined;
  }

  allowOnly(test: ((step: Step) => boolean) | undefined): void {
    this.#mayRun = test;
  }

  bookmark(): Frame {
    return { steps: [], scope: this.exchange.scope, unit: undefined, parent: this.#frame, parentIndex: this.#index };
  }

  jumpTo(bookmark: Frame): void {
    this.#innermost().#leave(bookmark);
  }

  runRest(done: Done): void {
    const { exchange } = this;
    const { scope } = exchange;
    const innerDone: Done = (error) => {
      if (this.#inner !== inner) return;
      this.#inner = undefined;
      // An abandoned step still gets to clean up, but only once the response has closed and cannot be harmed.
      if (inner.isAbandoned) return onClosed(exchange.raw, () => done(error));
      exchange.enter(scope);
      done(error);
    };
    const inner: Runner = new Runner(exchange, innerDone, true, this);
    inner.#frame = this.#frame;
    inner.#index = this.#index;
    inner.#mayRun = this.#mayRun;
    this.#frame = undefined;
    this.#inner = inner;
    inner.run();
  }

  interrupt(error: unknown): void {
    let runner: Runner = this;
    while (runner.#isOver && runner.#outer && !runner.isAbandoned) runner = runner.#outer;
    if (runner.isAbandoned) return void this.exchange.logError(error);
    runner = runner.#innermost();
    if (runner.#isOver) runner.#reopen();
    runner.run({ error });
  }

  interceptOutcome(listener: Done): Done {
    const done = this.#done;
    this.#done = listener;
    return done;
  }

  /** Advances past the next step to run, and returns it. Returns `undefined` at the end of the chain. */
  #nextStep(): Step | undefined {
    while (this.#frame) {
      const step = this.#frame.steps[this.#index++];
      if (!step) {
        this.#leave(this.#frame);
      } else if (this.error ? step.runsOn !== undefined : step.runsOn !== "error") {
        if (this.#mayRun && !this.error && !step.isRouting && !this.#mayRun(step)) {
          // End the chain rather than skip the step, which may be a guard for later ones.
          this.exchange.res ??= foreignReply(this.exchange.raw);
          return undefined;
        }
        this.exchange.enter(this.#frame.scope);
        return step;
      }
    }
    return undefined;
  }

  #leave(frame: Frame | undefined): void {
    this.#frame = frame?.parent;
    this.#index = frame?.parentIndex ?? 0;
  }

  #fail(error: unknown): void {
    this.error = error || asError(error);
    this.exchange.noteFailure(this.error);
    this.exchange.res = undefined;
    this.#pause = undefined;
    this.#outermost.#responseFrame = undefined;
  }

  /** Rewinds to the step that set the response, unless headers have been sent. */
  #reopen(): void {
    this.#isOver = false;
    this.#frame = this.exchange.raw.headersSent ? undefined : this.#outermost.#responseFrame;
    this.#index = this.#outermost.#responseIndex;
  }

  /** Ends a chain whose outcome is no longer wanted. If it has already ended, calls `done` again, so that a hold can release. */
  #abandon(): void {
    this.isAbandoned = true;
    this.error = new Abandoned("A link outside stopped waiting for this response");
    this.#isOver = false;
    this.end();
  }

  #innermost(): Runner {
    let runner: Runner = this;
    while (runner.#inner) runner = runner.#inner;
    return runner;
  }
}

class RunnerPause implements Pause {
  readonly #runner: Runner;

  constructor(runner: Runner) {
    this.#runner = runner;
  }

  get isCurrent(): boolean {
    return this.#runner.isPausedBy(this);
  }

  next(): void {
    if (this.isCurrent) this.#runner.run();
  }

  fail(error: unknown): void {
    if (this.isCurrent) this.#runner.run({ error });
    else if (!(isError(error) && error instanceof Abandoned) && isUnexpected(error))
      this.#runner.exchange.logError(error);
  }

  waitFor(result: unknown, use: (value: unknown) => void, failed?: (error: unknown) => void): void {
    const { work } = this.#runner.exchange.environment.settings;
    const rejected = (error: unknown): void => {
      work.pending--;
      if (failed) failed(error);
      else this.fail(error);
    };
    work.pending++;
    Promise.resolve(result).then((value) => {
      try {
        use(value);
        work.pending--;
      } catch (error) {
        rejected(error);
      }
    }, rejected);
  }
}
