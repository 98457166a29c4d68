// How the compiler follows params and state along a chain. Nothing here exists at run time.
import type { HttpRequest } from "../request/request.js";
import type { Reply } from "../response/reply.js";
import type { Linked } from "./link.js";
import type { Pass } from "./signals.js";

/** What a link may say that it needs. */
export interface Needs {
  state?: object;
  params?: object;
  app?: unknown;
}

/** What `Context` stands for, with each part spelled out. */
export interface LinkContext<State, Params, AppState> {
  readonly req: HttpRequest;
  /** The response so far, if an earlier link gave one. */
  readonly res: Reply | undefined;
  /** Headers that go out with whichever response is sent, errors included. */
  readonly resHeaders: Headers;
  /** The decoded params of the path. */
  readonly params: Params;
  /** What earlier links passed on. */
  readonly state: State;
  /** The innermost app. Its `state` lasts as long as it does. */
  readonly app: { readonly state: AppState };
}

/**
 * The one argument of a link. Say what the link needs, and it compiles only where that is given.
 * @example
 * const greet = ({ state }: Context<{ state: { user: string } }>) => `hello, ${state.user}`;
 */
export type Context<N extends Needs = object> = LinkContext<
  // `& object` lets a link whose needs are all optional follow links that add only other fields.
  N extends { state: infer State } ? State & object : object,
  N extends { params: infer Params } ? Params & object : object,
  N extends { app: infer AppState } ? AppState : unknown
>;

/**
 * A function of a context, or what `compose`, `around`, `recover` or a bridge made, or an `App`.
 * @example
 * const requireRole = (role: string): Link<Context<{ state: { roles: string[] } }>> =>
 *   ({ state }) => (state.roles.includes(role) ? undefined : new HttpError(403));
 */
export type Link<In = Context, Out = unknown> = ((ctx: In) => Out & Allowed<Out>) | Linked<In, Out>;

export type Allowed<Out> =
  unknown extends Awaited<Out>
    ? unknown
    : [Extract<Awaited<Out>, boolean | number | bigint | symbol | CallableFunction>] extends [never]
      ? unknown
      : { "a link cannot return a boolean, number or function": never };

/** The state that a link adds: optional, if the link may also go on without passing it. */
export type Added<Out> = unknown extends Awaited<Out> ? object : AddedBy<Awaited<Out>>;
type AddedBy<Out, Passed = Out extends Pass<infer State> ? State : never> = [Passed] extends [never]
  ? object
  : [Extract<Out, Skips>] extends [never]
    ? Passed
    : Partial<Passed>;
// biome-ignore lint/suspicious/noConfusingVoidType: a link with no return statement gives void
type Skips = void | string | null | { readonly req: HttpRequest };

export type Merged<State, More> = [keyof More] extends [never]
  ? State
  : [keyof State & keyof More] extends [never]
    ? State & More
    : Omit<State, keyof More> & Overwritten<State, More>;
type Overwritten<State, More> = {
  [K in keyof More]: object extends Pick<More, K> ? More[K] | State[K & keyof State] : More[K];
};

/** The state after links that return `Outs`. */
export type After<State, Outs> = Outs extends [infer Out, ...infer Rest]
  ? After<Merged<State, Added<Out>>, Rest>
  : State;

type Rung<State, Params, AppState, Before, Out> = Link<LinkContext<After<State, Before>, Params, AppState>, Out>;

/** A link beyond the tenth. It sees what the first ten added, and what it needs is not checked. */
export type Unchecked<In> = ((ctx: In) => unknown) | CallableFunction | Linked<never, unknown>;

/** Links in order, each of which sees the state that those before it added. `Lead` may stand in the first place instead. */
export type Ladder<S, P, A, R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, Lead = never> = [
  first?: Lead | Rung<S, P, A, [], R0>,
  second?: Rung<S, P, A, [R0], R1>,
  third?: Rung<S, P, A, [R0, R1], R2>,
  fourth?: Rung<S, P, A, [R0, R1, R2], R3>,
  fifth?: Rung<S, P, A, [R0, R1, R2, R3], R4>,
  sixth?: Rung<S, P, A, [R0, R1, R2, R3, R4], R5>,
  seventh?: Rung<S, P, A, [R0, R1, R2, R3, R4, R5], R6>,
  eighth?: Rung<S, P, A, [R0, R1, R2, R3, R4, R5, R6], R7>,
  ninth?: Rung<S, P, A, [R0, R1, R2, R3, R4, R5, R6, R7], R8>,
  tenth?: Rung<S, P, A, [R0, R1, R2, R3, R4, R5, R6, R7, R8], R9>,
  ...more: Unchecked<LinkContext<After<S, [R0, R1, R2, R3, R4, R5, R6, R7, R8, R9]> & Record<string, unknown>, P, A>>[],
];
