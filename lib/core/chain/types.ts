// The types of links and their context, and how params and state flow along a chain. None of this exists at run time.
// ladder.ts builds on it.

import type { ServerResponse } from "node:http";
import type { Cookies } from "../../http/cookies/cookies.js";
import type { HttpRequest } from "../../http/request/request.js";
import type { Reply } from "../../http/response/reply.js";
import type { Allowed, MayBe } from "../../http/response/values.js";
import type { Linked } from "../../link.js";
import type { Halt, Pass } from "./signals.js";

export type { Allowed, Passable, Sendable } from "../../http/response/values.js";

/** What a link can declare that it needs. */
export interface Needs {
  state?: object;
  params?: object;
  app?: unknown;
}

/** What `Context` stands for, with each part spelled out. */
export interface LinkContext<State, Params, AppState> {
  readonly req: HttpRequest;
  /** The response so far, if an earlier link returned one. */
  readonly res: Reply | undefined;
  /** Headers that go out with whichever response is sent, errors included. */
  readonly resHeaders: Headers;
  /** Reads the cookies of the request, and sets those of the response. */
  readonly cookies: Cookies;
  /** The decoded params of the path. */
  readonly params: Params;
  /** What earlier links passed on. */
  readonly state: State;
  /** The innermost app. Its `state` lasts as long as the app does. */
  readonly app: { readonly state: AppState };
}

/**
 * The one argument of a link. Declare what the link needs, and it compiles only where that is provided.
 * @example
 * const greet = ({ state }: Context<{ state: { user: string } }>) => `hello, ${state.user}`;
 */
export type Context<N extends Needs = object> = LinkContext<
  N extends { state: infer State } ? State & Loose<State> : object,
  N extends { params: infer Params } ? Params & Loose<Params> : object,
  N extends { app: infer AppState } ? AppState : unknown
>;

/**
 * The compiler refuses a value that has none of the fields of an all-optional type, unless that type is joined
 * with `object`. Other types are left alone, since the join adds a line to their error messages.
 */
type Loose<Fields> = object extends Fields ? object : unknown;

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

/** A link that a host runs. The host state and params that it declares are not checked. */
export type MountedLink<State, Params, Out> =
  | Link<LinkContext<State, Params, unknown>, Out>
  | Offer<LinkContext<Record<string, unknown>, Record<string, string>, unknown>>;

/**
 * The deferral trick: the compiler checks an argument that is a call before the inline functions beside it, so
 * `around(…)` would not see what an earlier guard passes. But it defers the call until its turn if any generic overload
 * returns a function. So each function that makes a link from a callback has such an overload, and `this: never` keeps
 * it from being chosen.
 */
export type Deferred<T> = () => T;

/** The state after links that return `Outs`. */
export type After<State, Outs> = Outs extends [infer Out, ...infer Rest] ? After<AfterOne<State, Out>, Rest> : State;

/**
 * The lookup trick of `Demands` again, so that a link with a generic result counts as one that passes nothing.
 * The two entries are in separate types because the fields of one type must all fit its index signature.
 */
export type AfterOne<State, Out> = ({ [passesNothing: string]: State } & {
  passes: Merged<State, Added<Awaited<Out>>>;
})[MayBe<Awaited<Out>, Pass<unknown>> extends true ? "passes" : string];

/** The state that a link adds. It is optional if the link may also continue without passing it. */
type Added<Out> = [GoesOnWithoutPass<Out>] extends [never] ? Passed<Out> : Partial<Passed<Out>>;
type Passed<Out> = Out extends Pass<infer State> ? State : never;

/** The results after which the next link runs with nothing added: no value, or a body, which is a 2xx response. */
type GoesOnWithoutPass<Out> = Out extends Pass<unknown> | Refusal
  ? never
  : // A plain `{ name, message }` fits the type `Error` too, but only a real error has a `stack`.
    [Out, "stack"] extends [Error, keyof Out]
    ? never
    : Out;

/** A response's type does not show its status, so one that a guard returns is assumed to end the chain. */
type Refusal = Halt | Reply | ServerResponse | Pick<Response, "status" | "bodyUsed">;

/** `State` with the fields of `More` merged over it. */
type Merged<State, More> = [AnyKey<State> & AnyKey<More>] extends [never] ? State & More : Overwritten<State, More>;

/** The keys of every member of a union, where `keyof` has only those that they share. */
export type AnyKey<Union> = Union extends unknown ? keyof Union : never;

/** `extends unknown` takes each member of a union by itself. Otherwise `Omit` would keep only their shared fields. */
type Overwritten<State, More> = State extends unknown
  ? More extends unknown
    ? Omit<State, keyof More> & NewFields<State, More>
    : never
  : never;

/** An optional field may leave the old value in place. */
type NewFields<State, More> = {
  [K in keyof More]: object extends Pick<More, K> ? More[K] | State[K & keyof State] : More[K];
};
