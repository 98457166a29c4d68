import { type Linked, makeLink } from "../link.js";
import { toSteps } from "./registration.js";
import type { Pass } from "./signals.js";
import type { Grown, Needed, Next, OnCall, Part } from "./types/composed.js";
import type { Unchecked } from "./types/ladder.js";
import type { Context, Deferred } from "./types.js";

/** This overload only guides type inference: see `Deferred`. The one to call is next. */
export function compose<T>(this: never): Deferred<T>;
/**
 * Makes one link of many. It needs what they need, less what they pass to each other.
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
