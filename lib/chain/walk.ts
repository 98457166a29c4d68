import type { IncomingMessage, ServerResponse } from "node:http";
import { ignore, onClosed } from "../http/closing.js";
import type { BodySource } from "../http/collect.js";
import { asError } from "../http/http-error.js";
import { isUnexpected } from "../response/error-page.js";
import { foreignReply } from "../response/reply.js";
import type { Exchange, Scope, Settings } from "./exchange.js";

/** What links become at registration. Nested links are flattened into one list of these. */
export interface Step {
  /** Whether it runs after a failure, and only then. */
  readonly recovers?: boolean;
  /** The kind of code that it runs. The steps that only find the way have none. */
  readonly dialect?: string;
  readonly guest?: Guest;
  /** Gives true if the walk goes straight on, and false if it has paused or ended. */
  run(walk: Walk): boolean;
}

/** What a bridged step asks of the server. Any such step gets Node's HTTP/1 objects on every transport. */
export interface Guest {
  readonly bodySource: BodySource;
  /** The prototypes that it would give the request and response, so that they can be born with them. */
  prototypes?(settings: Settings): Prototypes;
}

export interface Prototypes {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
}

/** A place in a list of steps, or among the routes of an app. */
export interface Frame {
  readonly parent: Frame | undefined;
  readonly unit: "route" | "app" | undefined;
  /** Takes one step, and says what that step says. */
  advance(walk: Walk): boolean;
}

/** Hears how a walk came out: with an error, or else with a response at `exchange.res`. */
export type Done = (error: unknown) => void;

class Abandoned extends Error {}

export class Sequence implements Frame {
  readonly parent: Frame | undefined;
  readonly unit: Frame["unit"];
  readonly #steps: readonly Step[];
  readonly #scope: Scope;
  #next = 0;

  constructor(parent: Frame | undefined, steps: readonly Step[], scope: Scope, unit?: "route") {
    this.parent = parent;
    this.unit = unit;
    this.#steps = steps;
    this.#scope = scope;
  }

  advance(walk: Walk): boolean {
    if (this.#next === this.#steps.length) {
      if (this.unit === "route" && walk.exchange.res && !walk.error) return walk.end();
      walk.frame = this.parent;
      return true;
    }
    const step = this.#steps[this.#next++] as Step;
    if (Boolean(step.recovers) !== Boolean(walk.error)) return true;
    if (walk.only && step.dialect && step.dialect !== walk.only && !walk.error) {
      // To skip the step would be to skip a guard.
      walk.exchange.res ??= foreignReply(walk.exchange.raw);
      return walk.end();
    }
    walk.exchange.enter(this.#scope);
    return step.run(walk);
  }
}

/**
 * A request's way along the chain. It is a loop that stops when a step has to wait, and starts again
 * inside the callback that the step waited for: sync links need no promise, and async context carries on.
 * A step that encloses the later ones gives the rest of the way to an inner walk.
 */
export class Walk {
  readonly exchange: Exchange;
  readonly outer: Walk | undefined;
  frame: Frame | undefined;
  /** Whether something outside waits to see the response before it is sent. */
  isAwaited: boolean;
  /** Is asked before such a walk ends, and may keep it open. */
  keeper: { keeps(): boolean } | undefined;
  /** Why the chain is failing. Always truthy if it is. */
  error: unknown;
  /** A dialect that has answered, yet wants to go on. The walk ends at the first step of any other. */
  only: string | undefined;
  /** The walk that this one waits for. */
  inner: Walk | undefined;
  /** Whether the link outside has stopped waiting for this walk. */
  isAbandoned = false;
  #done: Done;
  #isOver = false;
  #turn = 0;

  constructor(exchange: Exchange, done: Done, outer?: Walk) {
    this.exchange = exchange;
    this.outer = outer;
    this.isAwaited = outer !== undefined;
    this.#done = done;
  }

  /** Puts steps ahead of all the others. */
  push(steps: readonly Step[], scope = this.exchange.scope): true {
    this.frame = new Sequence(this.frame, steps, scope);
    return true;
  }

  /** Goes on until a step pauses or the chain ends. */
  proceed(): void {
    while (this.frame) {
      try {
        if (!this.frame.advance(this)) return;
      } catch (error) {
        this.fail(error);
      }
    }
    this.end();
  }

  /** Gives a ticket to go on with. It is good until the walk goes on without its holder. */
  pause(): number {
    return ++this.#turn;
  }

  awaits(ticket: number): boolean {
    return ticket === this.#turn && !this.#isOver;
  }

  /** Turns to the steps that recover. */
  fail(error: unknown): true {
    this.error = error || asError(error);
    this.exchange.res = undefined;
    return true;
  }

  /** Fails on behalf of the step that is paused, unless it is too late for that to matter. */
  reject(ticket: number, error: unknown): void {
    if (this.awaits(ticket)) {
      this.fail(error);
      this.proceed();
    } else if (!(error instanceof Abandoned) && isUnexpected(error)) {
      this.exchange.logError(error);
    }
  }

  /** Leaves the innermost route or app. Outside any app, leaves the present steps and gives false. */
  exit(unit: "route" | "app"): boolean {
    for (let frame = this.frame; frame; frame = frame.parent) {
      if (frame.unit === unit) this.frame = frame.parent;
      if (frame.unit === unit || frame.unit === "app") return true;
    }
    this.frame = this.frame?.parent;
    return false;
  }

  /** Ends the walk, with its error or the response that stands. */
  end(): false {
    if (this.#isOver) return false;
    this.inner?.abandon();
    try {
      if (this.isAwaited ? this.keeper?.keeps() : !this.error && this.exchange.send()) return false;
    } catch (error) {
      // What a companion throws as it sends is an error of the link that answered.
      this.fail(error);
      this.proceed();
      return false;
    }
    this.#isOver = true;
    this.frame = undefined;
    this.report(this.error);
    return false;
  }

  /** Says how the walk came out, once. If that is before its end, it goes on with no one waiting. */
  report(error: unknown): void {
    const done = this.#done;
    this.#done = ignore;
    done(error);
  }

  /** Runs the rest of the chain for the step that is paused. Whatever fails after this goes outward only. */
  enclose(done: Done): void {
    const { exchange } = this;
    const { scope } = exchange;
    const inner = new Walk(exchange, (error) => this.#resume(inner, scope, done, error), this);
    inner.frame = this.frame;
    inner.only = this.only;
    this.frame = undefined;
    this.inner = inner;
    inner.proceed();
  }

  /** Ends a walk whose outcome is no longer wanted, as after a timeout. */
  abandon(): void {
    this.isAbandoned = true;
    this.error = new Abandoned("A link outside stopped waiting for this response");
    this.end();
  }

  /** Fails the chain wherever it now stands, on behalf of a step that has already let it go on. */
  interrupt(error: unknown): void {
    let walk: Walk = this;
    while (walk.#isOver && walk.outer && !walk.isAbandoned) walk = walk.outer;
    if (walk.isAbandoned) {
      this.exchange.logError(error);
    } else if (walk.#isOver) {
      this.exchange.finish(error);
    } else {
      while (walk.inner && !walk.inner.#isOver) walk = walk.inner;
      walk.pause();
      walk.fail(error);
      walk.proceed();
    }
  }

  #resume(inner: Walk, scope: Scope, done: Done, error: unknown): void {
    this.inner = undefined;
    if (inner.isAbandoned) {
      // The step still gets to clean up, but only once it can do the response no harm.
      onClosed(this.exchange.raw, () => done(error));
    } else {
      this.exchange.enter(scope);
      done(error);
    }
  }
}
