import { type Linked, linkOf } from "./link.js";
import type { Pass } from "./signals.js";
import { stepsOf } from "./steps.js";
import type { Added, After, Context, Link, LinkContext, Merged, Unchecked } from "./types.js";

type StateOf<In> = In extends { state: infer State } ? State : object;
type ParamsOf<In> = In extends { params: infer Params } ? Params : object;
type AppOf<In> = In extends { app: { state: infer AppState } } ? AppState : unknown;

/** The context that a link with no annotation gets: that of the link before it, and what that added. */
type Next<In, Out> = LinkContext<Merged<StateOf<In>, Added<Out>>, ParamsOf<In>, AppOf<In>>;

/** The fields of `State` that `Given` does not supply. */
type Unmet<State, Given> = {
  [K in keyof State as Given extends Pick<State, K> ? (K extends keyof Given ? never : K) : K]: State[K];
};

/** All that some links need from outside, given as pairs of what each takes and returns. */
type Needed<Links, Given = object, State = object, Params = object, AppState = unknown> = Links extends [
  infer In,
  infer Out,
  ...infer Rest,
]
  ? Needed<
      Rest,
      Merged<Given, Added<Out>>,
      State & Unmet<StateOf<In>, Given>,
      Params & ParamsOf<In>,
      AppState & AppOf<In>
    >
  : LinkContext<{ [K in keyof State]: State[K] } & object, Params & object, AppState>;

/**
 * Makes one link of many. It needs what they need, less what they pass to each other.
 * @example
 * const asAdmin = compose(signIn, requireRole("admin"));
 */
// biome-ignore format: one line for each link
export function compose<
  Outer = Context,
  C0 = Outer, R0 = unknown,
  C1 = Next<C0, R0>, R1 = unknown,
  C2 = Next<C1, R1>, R2 = unknown,
  C3 = Next<C2, R2>, R3 = unknown,
  C4 = Next<C3, R3>, R4 = unknown,
  C5 = Next<C4, R4>, R5 = unknown,
  C6 = Next<C5, R5>, R6 = unknown,
  C7 = Next<C6, R6>, R7 = unknown,
  C8 = Next<C7, R7>, R8 = unknown,
  C9 = Next<C8, R8>, R9 = unknown,
>(
  ...links: [
    Link<C0, R0>?, Link<C1, R1>?, Link<C2, R2>?, Link<C3, R3>?, Link<C4, R4>?,
    Link<C5, R5>?, Link<C6, R6>?, Link<C7, R7>?, Link<C8, R8>?, Link<C9, R9>?,
    ...Unchecked<Next<C9, R9>>[],
  ]
): Linked<
  Outer & Needed<[C0, R0, C1, R1, C2, R2, C3, R3, C4, R4, C5, R5, C6, R6, C7, R7, C8, R8, C9, R9]>,
  Pass<After<object, [R0, R1, R2, R3, R4, R5, R6, R7, R8, R9]>>
> {
  return linkOf(stepsOf(links, "compose()"));
}
