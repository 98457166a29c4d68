// The links of `compose`. Unlike a route, it may not know what is given, so it gathers what they need.
// `Outer` is the context of the place where it is written, if any. `Links` lists, for each link in turn,
// the context that it says it needs and what it returns: `[C0, R0, C1, R1]`.
import type { LinkContext } from "./context.js";
import type { Link, Offer } from "./link.js";
import type { AfterOne, AnyKey } from "./state.js";

// A context that is not inferred yet comes as `never`, and one that a link does not name as `unknown`.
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
 * The waiting trick: this is `Links`, but the compiler does not know so until a call gives it `Outer`. It then
 * takes the links one at a time. Unrolled in advance, ten links nest too deeply for TypeScript 5.4.
 */
export type OnCall<Outer, Links> = [Outer] extends [unknown] ? { [K in keyof Links]: Known<Links[K]> } : never;

/** The context after the links: what the place gives, what they need from it, and what they add. */
export type Next<Outer, Links> = ContextAfter<Outer, Needed<OnCall<Outer, Links>>, OnCall<Outer, Links>>;
type ContextAfter<Outer, Need, Links> = LinkContext<
  Grown<StateOf<Outer> & StateOf<Need>, Links>,
  ParamsOf<Outer> & ParamsOf<Need>,
  AppOf<Outer> & AppOf<Need>
>;

/** One place in `compose`. A link with no annotation gets `Given`, and `In` is what an annotated one asks for. */
export type Part<Given, In, Out> = Link<In & Given, Out> | Offer<Given>;
