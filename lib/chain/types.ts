// How the compiler follows params and state along a chain. Nothing here exists at run time.
// The files in ./types are easiest to read in this order: context, link, params, state, ladder, composed.

export type { Allowed, Passable, Sendable } from "../response/values.js";
export type { Context, LinkContext, Needs } from "./types/context.js";
export type { AfterUse, Ladder, Pending, UseLadder } from "./types/ladder.js";
export type { Deferred, Link, MountedLink } from "./types/link.js";
export type { After } from "./types/state.js";
