export const STEPS = Symbol("steps");
declare const SIGNATURE: unique symbol;

/** A link that ratpack made. It takes `In` and returns `Out`, as a function would. */
export interface Linked<In, Out> {
  readonly [STEPS]: readonly object[];
  readonly [SIGNATURE]?: (ctx: In) => Out;
}

export function makeLink<In, Out>(steps: readonly object[]): Linked<In, Out> {
  return { [STEPS]: steps };
}

export function isLinked(value: unknown): value is Linked<never, unknown> {
  return typeof value === "object" && value !== null && STEPS in value;
}

/** Names a link in error messages. */
export function describeLink({ name }: { name: string }): string {
  return name ? `The link "${name}"` : "An unnamed link";
}
