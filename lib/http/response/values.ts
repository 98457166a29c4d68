// Which values a link may return, and which `reply`, `halt` and `pass` take. Each check is used as
// `Value & Check<Value>`: it is `unknown` for a good value, and an impossible type for a bad one.

import type { STEPS } from "../../link.js";
import type { TypedText } from "../body/kinds.js";

/**
 * What each fault demands of a value. No value has such a field, so the compiler prints the advice.
 *
 * The lookup trick: a check works out a key of this table, and plain `string` means no fault. In generic
 * code the compiler cannot work the key out, so it takes the union of all that it might be. That union is
 * `string`, and the value is accepted. A conditional type in place of the table would refuse every generic value.
 */
interface Demands {
  [noFault: string]: unknown;
  notResponse: { "a link cannot return a boolean, number or function": never };
  link: { "a link is not a response: register it beside this one": never };
  promise: { "this is a promise: await it first": never };
  notBody: { "a function, symbol or bigint cannot be sent": never };
  iterator: { "an iterator has no JSON form: spread it into an array, or use an async generator": never };
  fields: { "URLSearchParams and FormData have no JSON form: use Object.fromEntries()": never };
  uncalled: { "this is a function: call it": never };
  notEvent: { "an event is text or { data, event, id, retry }: give a row as { data: row }": never };
}

/** Whether any member of the union `Value` is a `Kind`. False for `unknown` and for an untyped value. */
export type MayBe<Value, Kind> = unknown extends Value ? false : [Extract<Value, Kind>] extends [never] ? false : true;

type FunctionOrClass = CallableFunction | NewableFunction;
type Thenable = { then: CallableFunction };
type SyncIterator = Iterable<unknown> & { next: CallableFunction };

/** The faults that a returned value and a body have in common. */
type ObjectFault<Value, WithoutToJson = Exclude<Value, { toJSON: CallableFunction } | AsyncIterable<unknown>>> =
  MayBe<Value, { readonly [STEPS]: unknown }> extends true
    ? "link"
    : MayBe<WithoutToJson, SyncIterator> extends true
      ? "iterator"
      : MayBe<WithoutToJson, URLSearchParams | FormData> extends true
        ? "fields"
        : string;

type ResultFault<Value> =
  MayBe<Value, boolean | number | bigint | symbol | FunctionOrClass> extends true ? "notResponse" : ObjectFault<Value>;

type BodyFault<Value> =
  MayBe<Value, Thenable> extends true
    ? "promise"
    : MayBe<Value, bigint | symbol | FunctionOrClass> extends true
      ? "notBody"
      : ObjectFault<Value>;

/** Checks what a link returns. A Map or Set passes, since `() => seen.add(url)` works if a later link responds. */
export type Allowed<Out> = Demands[ResultFault<Awaited<Out>>];

/** Checks the argument of `reply` or `halt`. */
export type Sendable<Body> = Demands[BodyFault<Body>];

/** Checks the argument of `json`. */
export type Jsonable<Value> = Demands[MayBe<Value, Thenable> extends true
  ? "promise"
  : MayBe<Value, bigint | symbol | FunctionOrClass> extends true
    ? "notBody"
    : string];

/** Checks the argument of `pass`. */
export type Passable<State> = Demands[MayBe<State, Thenable> extends true ? "promise" : string];

type WithItems<Value> = Value extends readonly (infer Item)[] ? Item : Value;
type PageFault<Value> =
  MayBe<Value, Thenable> extends true ? "promise" : MayBe<Value, FunctionOrClass> extends true ? "uncalled" : string;

/** Checks the values of an `html` template. */
export type Printable<Value> = Demands[PageFault<WithItems<Value>>];

/** The fields that would be lost: those of an object that has no `data`, and is no markup. */
type StrayKeys<Item> = Item extends string | TypedText
  ? never
  : "data" extends keyof Item
    ? never
    : Exclude<keyof Item, "event" | "id" | "retry">;

/** Checks the items of `events`. */
export type EventLike<Item> = Demands[unknown extends Item
  ? string
  : [StrayKeys<Item>] extends [never]
    ? string
    : "notEvent"];
