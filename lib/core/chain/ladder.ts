// Types the links of one call, such as `get` or `use`, and the params of its path. `S` is the state so far, `P` the
// params and `A` the app's state. `R0` to `R9` are what the first ten links return, and each must default to `Pending`.

import type { Linked } from "../../link.js";
import type { After, Link, LinkContext } from "./types.js";

declare const PENDING: unique symbol;

/**
 * The pending trick: the compiler checks a call twice. The first pass skips inline links, and would reject a named link
 * that needs the state they pass. Their results are still `Pending` in that pass, so any link is accepted after them.
 * The second pass knows every result, and checks every link.
 */
export interface Pending {
  readonly [PENDING]: true;
}

/** Any link at all while one of `Outs` is pending, and otherwise `never`, which adds nothing to a union. */
type WhilePending<Outs extends unknown[]> = true extends { [K in keyof Outs]: IsPending<Outs[K]> }[number]
  ? AnyLink
  : never;
type IsPending<Out> = unknown extends Out ? false : Out extends Pending ? true : false;
type AnyLink = CallableFunction | Linked<never, unknown>;

/**
 * The fallback trick: a prefix, an `App` or an untyped value has no result to infer, and would stay pending for
 * good. This type is always `never`, but from its unused branch the compiler infers `Out` as the argument
 * itself, if it finds nothing better. Such a result adds nothing to the state.
 */
type Fallback<Out> = [Out] extends [unknown] ? never : Out;

/** One argument in the ladder, after links that return `Before`. */
type Rung<S, P, A, Before extends unknown[], Out> =
  Link<LinkContext<After<S, Before>, P, A>, Out> | WhilePending<Before> | Fallback<Out>;

/** A link beyond the tenth. It sees what the first ten added, and what it needs is not checked. */
export type Unchecked<In> = ((ctx: In) => unknown) | AnyLink;

/** Links in order, each of which sees the state that those before it added. */
export type Ladder<S, P, A, R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, First = Rung<S, P, A, [], R0>> = [
  first?: First,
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

/** Any string. The first half infers its text, and the second accepts a generic one without hiding the first. */
type Prefix<First> = (First extends string ? First : never) | (string & {});

/** The ladder of `use`, whose `First` argument is a prefix or a link. */
// biome-ignore format: one line for each part
export type UseLadder<S, A, First, R0, R1, R2, R3, R4, R5, R6, R7, R8, R9> = Ladder<
  S,
  First extends string ? ParamsOf<First> : object,
  A,
  R0, R1, R2, R3, R4, R5, R6, R7, R8, R9,
  // The context of a link in the first place must not depend on `First`, which is inferred from that very link.
  Prefix<First> | Rung<S, object, A, [], R0>
>;

/** The state of an app after `use`. What links add under a prefix is not there for other paths. */
export type AfterUse<S, First, Outs> = [First] extends [string] ? S : After<S, Outs> & object;

// The types below parse a path's param names at compile time, using the grammar of path-to-regexp.

type Letters<Text, Found = never> = Text extends `${infer Letter}${infer Rest}` ? Letters<Rest, Found | Letter> : Found;
type Punctuation = Letters<"/.-,;:*{}()[]\\\"'@~=&+!?%#|^<> ">;

/** Splits text into the name that it starts with and the rest. */
type NameOf<Text, Name extends string = ""> = Text extends `${infer Letter}${infer Rest}`
  ? Letter extends Punctuation
    ? [Name, Text]
    : NameOf<Rest, `${Name}${Letter}`>
  : [Name, ""];
type QuotedOrName<Text> = Text extends `"${infer Name}"${infer Rest}` ? [Name, Rest] : NameOf<Text>;

type Field<Name extends string, Value, Groups> = Groups extends [] ? Record<Name, Value> : Partial<Record<Name, Value>>;

/** `Groups` has one item for each `{` that is open. */
type Scan<Text, Groups extends unknown[] = [], Found = object> = Text extends `${infer Letter}${infer Rest}`
  ? Letter extends ":" | "*"
    ? QuotedOrName<Rest> extends [infer Name extends string, infer Tail]
      ? Name extends ""
        ? Scan<Tail, Groups, Found & Field<"*", string, Groups>>
        : Scan<Tail, Groups, Found & Field<Name, Letter extends "*" ? string[] : string, Groups>>
      : never
    : Letter extends "{"
      ? Scan<Rest, [...Groups, unknown], Found>
      : Letter extends "}"
        ? Scan<Rest, Groups extends [unknown, ...infer Open] ? Open : [], Found>
        : Scan<Letter extends "\\" ? (Rest extends `${string}${infer Tail}` ? Tail : "") : Rest, Groups, Found>
  : { [Name in keyof Found]: Found[Name] };

/** The params of a path: `ParamsOf<"/users/:id">` is `{ id: string }`. */
export type ParamsOf<Path extends string> = string extends Path
  ? Partial<Record<string, string | string[]>>
  : Path extends `${string}${":" | "*"}${string}`
    ? Scan<Path>
    : object;
