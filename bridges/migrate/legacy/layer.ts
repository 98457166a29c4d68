// What is known of an old app, whichever framework it is written in.

/** One route, or one middleware, of an old app. A reader gives them in the order that requests meet them. */
export interface OldLayer {
  /** A route's methods, in upper case or `"ALL"`. Middleware has none. */
  readonly methods: readonly string[] | undefined;
  /** Its whole patterns, which for middleware are prefixes. A part that the router does not keep is `…`. */
  patterns(): string[];
  readonly handlers: readonly Handler[];
  /** The names of the `param` callbacks that run before its handlers. */
  readonly params: readonly string[];
  /** The routers and apps that it is inside, outermost first. */
  readonly owners: readonly object[];
  /** Whether it is middleware that may have routes hidden inside it. */
  readonly mayHideRoutes?: boolean;
  /** The framework's own object for a route. */
  readonly route?: object;
  /** If a request for this whole path comes to it, the path that its handlers see. */
  match(path: string): string | undefined;
}

export type Handler = (...args: never[]) => unknown;

export const UNKNOWN = "…";

export function handles({ methods }: OldLayer, method: string): boolean {
  if (!methods) return false;
  return methods.includes(method) || methods.includes("ALL") || (method === "HEAD" && methods.includes("GET"));
}

/** A route's pattern behind a prefix's. */
export function under(prefix: string, pattern: string): string {
  if (!prefix) return pattern;
  const start = prefix.replace(/\/+$/, "");
  return start && pattern === "/" ? start : start + pattern;
}

/** A pattern without the names of its params, and without what differs only in spelling between versions. */
export function shapeOf(pattern: string): string {
  return pattern
    .toLowerCase()
    .replace(/\{([/.]?)(:\w+)\}/g, "$1$2?")
    .replace(/:\w+(?:\([^)]*\))?/g, ":")
    .replace(/\{\/\*\w*\}/g, "/*")
    .replace(/\{?\*\w*\}?|\(\.\*\)/g, "*")
    .replace(/(?<=.)\/$/, "");
}

/** Whether an old route's whole pattern is that of a moved route, which lacks the prefix that its link is under. */
export function isSameRoute(oldPattern: string, movedPattern: string): boolean {
  const [old, moved] = [shapeOf(oldPattern), shapeOf(movedPattern)];
  return old === moved || (moved !== "/" && old.endsWith(moved));
}

/** The function itself, where a tracer has wrapped it and has left a note of that. */
export function unwrapped<Fn extends object>(handler: Fn & { __original?: Fn }): Fn {
  return handler.__original ? unwrapped(handler.__original) : handler;
}
