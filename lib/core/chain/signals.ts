import { ignore } from "../../functions.js";
import type { Passable, Sendable } from "../../http/response/values.js";

/** The return value of `pass`. */
export class Pass<State> {
  readonly #additions: State;

  /** @internal */
  constructor(additions: State) {
    this.#additions = additions;
  }

  /** Keeps `State` in the published type, so that the compiler can follow it. */
  declare protected readonly adds: State;

  /** @internal */
  mergeInto(state: object): void {
    const additions = this.#additions as Record<string, unknown>;
    for (const key of Object.keys(additions)) {
      if (key !== "__proto__") (state as Record<string, unknown>)[key] = additions[key];
    }
  }
}

/** The return value of `halt`. */
export class Halt {
  /** Without a member in the published type, every object would be assignable to `Halt`. */
  declare protected readonly halts: true;

  /** @internal */
  readonly response: unknown;

  /** @internal */
  constructor(response: unknown) {
    this.response = response;
  }
}

/**
 * Adds to `state`, and lets the next link run.
 * @example
 * const signIn = ({ req }: Context) => pass({ user: req.header("x-user") });
 */
export function pass<State extends object = object>(additions?: State & Passable<State>): Pass<State>;
export function pass(additions: unknown = {}): Pass<object> {
  if (additions instanceof Promise) {
    additions.catch(ignore); // Its rejection must not end the process.
    throw new TypeError("pass() was given a promise, which has nothing to merge into the state. Await it first.");
  }
  if (typeof additions === "object" && additions !== null) return new Pass(additions);
  throw new TypeError(`pass() takes an object to merge into the state, not ${String(additions)}`);
}

/**
 * Ends the chain with a response, whatever its status.
 * @example
 * const fromCache = ({ req }: Context) => (cache.has(req.url) ? halt(cache.get(req.url)) : undefined);
 */
export function halt<Body extends object | string | null>(response: Body & Sendable<Body>): Halt {
  if (response instanceof Promise) response.catch(ignore); // It fails when it is written, and not before.
  return response instanceof Halt ? response : new Halt(response ?? null);
}

export const SKIP_ROUTE = new Halt(undefined);

/**
 * Leaves the route for the next that matches, as Express's `next("route")` does.
 * @example
 * app.get("/users/:id", ({ params }) => (/^\d+$/.test(params.id) ? undefined : skipRoute()), ({ params }) => params);
 */
export function skipRoute(): Halt {
  return SKIP_ROUTE;
}
