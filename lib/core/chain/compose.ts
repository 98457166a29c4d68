// `compose` and its types. Unlike a route, it may not know what context it will get, so it collects what its links
// need. `Outer` is the context at the call site, if any. `Links` lists, for each link in turn, the context that the
// link declares and what it returns: `[C0, R0, C1, R1]`.

import { type Linked, makeLink } from "../../link.js";
import type { Unchecked } from "./ladder.js";
import { toSteps } from "./registration.js";
import type { Pass } from "./signals.js";
import type { AfterOne, AnyKey, Context, Deferred, Link, LinkContext, Offer } from "./types.js";

// A context that is not inferred yet is `never`, and one that a link does not declare is `unknown`.
type Known<In> = [In] extends [never] ? unknown : In;
type StateOf<In> = Known<In> extends { state: infer State } ? State : object;
type ParamsOf<In> = Known<In> extends { params: infer Params } ? Params : object;
type AppOf<In> = Known<In> extends { app: { state: infer AppState } } ? AppState : unknown;

/** The fields of `State` that `Given` does not supply. A union fits only as a whole, so that is tried first. */
type Unmet<State, Given> = [AnyKey<State>] extends [never]
  ? object
  : [Given] extends [PickEach<State, AnyKey<Given>>]
    ? OmitEach<State, AnyKey<Given>>
    : UnmetFields<State, Given>;
type PickEach<Union, Keys> = { [K in keyof Union as Extract<K, Keys>]: Union[K] };
type OmitEach<Union, Keys> = { [K in keyof Union as Exclude<K, Keys>]: Union[K] };
type UnmetFields<State, Given> = {
  [K in keyof State as Given extends Pick<State, K> ? (K extends keyof Given ? never : K) : K]: State[K];
};

/** All that the links need from outside. */
export type Needed<Links, Given = object, State = object, Params = object, AppState = unknown> = Links extends [
  infer In,
  infer Out,
  ...infer Rest,
]
  ? Needed<Rest, AfterOne<Given, Out>, State & Unmet<StateOf<In>, Given>, Params & ParamsOf<In>, AppState & AppOf<In>>
  : LinkContext<{ [K in keyof State]: State[K] } & object, Params & object, AppState>;

/** `State` with all that the links add. */
export type Grown<State, Links> = Links extends [unknown, infer Out, ...infer Rest]
  ? Grown<AfterOne<State, Out>, Rest>
  : State;

/**
 * The waiting trick: this equals `Links`, but the compiler cannot resolve it until a call supplies `Outer`. It then
 * takes the links one at a time. If expanded in advance, ten links nest too deeply for TypeScript 5.4.
 */
export type OnCall<Outer, Links> = [Outer] extends [unknown] ? { [K in keyof Links]: Known<Links[K]> } : never;

/** The context after the links: what the call site provides, what they need from it, and what they add. */
export type Next<Outer, Links> = ContextAfter<Outer, Needed<OnCall<Outer, Links>>, OnCall<Outer, Links>>;
type ContextAfter<Outer, Need, Links> = LinkContext<
  Grown<StateOf<Outer> & StateOf<Need>, Links>,
  ParamsOf<Outer> & ParamsOf<Need>,
  AppOf<Outer> & AppOf<Need>
>;

/** One argument of `compose`. A link with no annotation gets `Given`, and `In` is what an annotated one asks for. */
export type Part<Given, In, Out> = Link<In & Given, Out> | Offer<Given>;

/** This overload only guides type inference: see `Deferred`. Call the next one. */
export function compose<T>(this: never): Deferred<T>;
/**
 * Combines several links into one. It needs what they need, except what they pass to each other.
 * @example
 * const asAdmin = compose(signIn, requireRole("admin"));
 */
// biome-ignore format: one line for each link
export function compose<
  Outer = Context,
  C0 = unknown, R0 = unknown,
  C1 = unknown, R1 = unknown,
  C2 = unknown, R2 = unknown,
  C3 = unknown, R3 = unknown,
  C4 = unknown, R4 = unknown,
  C5 = unknown, R5 = unknown,
  C6 = unknown, R6 = unknown,
  C7 = unknown, R7 = unknown,
  C8 = unknown, R8 = unknown,
  C9 = unknown, R9 = unknown,
>(
  ...links: [
    Part<Next<Outer, []>, C0, R0>?,
    Part<Next<Outer, [C0, R0]>, C1, R1>?,
    Part<Next<Outer, [C0, R0, C1, R1]>, C2, R2>?,
    Part<Next<Outer, [C0, R0, C1, R1, C2, R2]>, C3, R3>?,
    Part<Next<Outer, [C0, R0, C1, R1, C2, R2, C3, R3]>, C4, R4>?,
    Part<Next<Outer, [C0, R0, C1, R1, C2, R2, C3, R3, C4, R4]>, C5, R5>?,
    Part<Next<Outer, [C0, R0, C1, R1, C2, R2, C3, R3, C4, R4, C5, R5]>, C6, R6>?,
    Part<Next<Outer, [C0, R0, C1, R1, C2, R2, C3, R3, C4, R4, C5, R5, C6, R6]>, C7, R7>?,
    Part<Next<Outer, [C0, R0, C1, R1, C2, R2, C3, R3, C4, R4, C5, R5, C6, R6, C7, R7]>, C8, R8>?,
    Part<Next<Outer, [C0, R0, C1, R1, C2, R2, C3, R3, C4, R4, C5, R5, C6, R6, C7, R7, C8, R8]>, C9, R9>?,
    ...Unchecked<Next<Outer, [C0, R0, C1, R1, C2, R2, C3, R3, C4, R4, C5, R5, C6, R6, C7, R7, C8, R8, C9, R9]>>[],
  ]
): Linked<
  Outer & Needed<OnCall<Outer, [C0, R0, C1, R1, C2, R2, C3, R3, C4, R4, C5, R5, C6, R6, C7, R7, C8, R8, C9, R9]>>,
  Pass<Grown<object, OnCall<Outer, [C0, R0, C1, R1, C2, R2, C3, R3, C4, R4, C5, R5, C6, R6, C7, R7, C8, R8, C9, R9]>>>
>;
export function compose(...links: unknown[]): unknown {
  return makeLink(toSteps(links, "compose()"));
}
