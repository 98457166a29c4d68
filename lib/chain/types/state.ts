// How the state grows from link to link.
import type { ServerResponse } from "node:http";
import type { Reply } from "../../response/reply.js";
import type { MayBe } from "../../response/values.js";
import type { Halt, Pass } from "../signals.js";

/** The state after links that return `Outs`. */
export type After<State, Outs> = Outs extends [infer Out, ...infer Rest] ? After<AfterOne<State, Out>, Rest> : State;

/**
 * The lookup trick of `Demands` again, so that a link with a generic result counts as one that passes nothing.
 * The two entries are in separate types because the fields of one type must all fit its index signature.
 */
export type AfterOne<State, Out> = ({ [passesNothing: string]: State } & {
  passes: Merged<State, Added<Awaited<Out>>>;
})[MayBe<Awaited<Out>, Pass<unknown>> extends true ? "passes" : string];

/** The state that a link adds: optional, if the link may also go on without passing it. */
type Added<Out> = [GoesOnWithoutPass<Out>] extends [never] ? Passed<Out> : Partial<Passed<Out>>;
type Passed<Out> = Out extends Pass<infer State> ? State : never;

/** The results after which the next link runs with nothing added: no value, or a body, which is a 2xx response. */
type GoesOnWithoutPass<Out> = Out extends Pass<unknown> | Refusal
  ? never
  : // A plain `{ name, message }` fits the type `Error` too, but only a real error has a `stack`.
    [Out, "stack"] extends [Error, keyof Out]
    ? never
    : Out;

/** The type of a response does not show its status. One that a guard gives is taken to end the chain. */
type Refusal = Halt | Reply | ServerResponse | Pick<Response, "status" | "bodyUsed">;

/** `State` with the fields of `More` put over it. */
type Merged<State, More> = [AnyKey<State> & AnyKey<More>] extends [never] ? State & More : Overwritten<State, More>;

/** The keys of every member of a union, where `keyof` gives only those that they share. */
export type AnyKey<Union> = Union extends unknown ? keyof Union : never;

/** `extends unknown` takes each member of a union by itself. Otherwise `Omit` would keep only their shared fields. */
type Overwritten<State, More> = State extends unknown
  ? More extends unknown
    ? Omit<State, keyof More> & NewFields<State, More>
    : never
  : never;

/** An optional field may leave the old value in place. */
type NewFields<State, More> = {
  [K in keyof More]: object extends Pick<More, K> ? More[K] | State[K & keyof State] : More[K];
};
