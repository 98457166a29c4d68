// What counts as a link.
import type { Linked } from "../../link.js";
import type { Allowed } from "../../response/values.js";
import type { Context, LinkContext } from "./context.js";

/**
 * A function of a context, or what `compose`, `around`, `recover` or a bridge made, or an `App`.
 * @example
 * const requireRole = (role: string): Link<Context<{ state: { roles: string[] } }>> =>
 *   ({ state }) => (state.roles.includes(role) ? undefined : new HttpError(403));
 */
export type Link<In = Context, Out = unknown> = LinkFunction<In, Out> | Linked<In, Out>;

/**
 * The advice trick: the compiler tries the parts of an intersection in order, and prints the first that fails.
 * The first two parts refuse only a function with too many parameters, so only its error shows their advice.
 * The third checks the result, and the last is the signature itself.
 */
type LinkFunction<In, Out> = AtMostTwoParameters<"Express middleware needs fromExpress()"> &
  AtMostOneParameter<"Koa middleware needs fromKoa(), (req, res) needs fromExpress(), and a native (ctx, next) needs around()"> &
  ((ctx: never) => Allowed<Out>) &
  ((ctx: In) => Out);
type AtMostTwoParameters<_Advice> = (ctx: never, second: never) => unknown;
type AtMostOneParameter<_Advice> = (ctx: never) => unknown;

/**
 * The offer trick: a call such as `around(…)` takes its context from the type that is expected of it, but not
 * while that type has a part that is still to be inferred. In a union, this offers it a context that is known.
 */
export type Offer<In> = Linked<In, never>;

/** A link that a host runs. What it says of the host's state and params is taken on trust. */
export type MountedLink<State, Params, Out> =
  | Link<LinkContext<State, Params, unknown>, Out>
  | Offer<LinkContext<Record<string, unknown>, Record<string, string>, unknown>>;

/**
 * The deferral trick: the compiler checks a call that is an argument before it checks the functions written
 * in place beside it, so `around(…)` would not see what a guard before it passes. It does keep a call waiting
 * for its turn if any generic overload returns a function. So each function that makes a link from a callback
 * has such an overload, which `this: never` keeps from ever being chosen.
 */
export type Deferred<T> = () => T;
