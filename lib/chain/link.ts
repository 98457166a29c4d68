import type { Step } from "./walk.js";

export const STEPS = Symbol("steps");
declare const SIGNATURE: unique symbol;

/** A link that ratpack made. It takes `In` and gives `Out`, as a function would. */
export interface Linked<In, Out> {
  readonly [STEPS]: readonly object[];
  readonly [SIGNATURE]?: (ctx: In) => Out;
}

export function linkOf<In, Out>(steps: readonly Step[]): Linked<In, Out> {
  return { [STEPS]: steps };
}

export function isLinked(value: unknown): value is { readonly [STEPS]: readonly Step[] } {
  return typeof value === "object" && value !== null && STEPS in value;
}
