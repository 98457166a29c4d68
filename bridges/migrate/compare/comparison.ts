// One comparison of two outcomes, which gathers findings about their texts and JSON values.
import { attempt } from "../../../lib/http/errors/thrown.js";
import { isNumber, spellNumber, stringifyExactly } from "./exact-json.js";
import { FreshValues, Pairs, type Three } from "./fresh.js";
import { type IgnoreRules, isStackFrame } from "./ignore.js";
import { differs, type Finding, type Outcome, SAME, skipped, type Verdict } from "./outcome.js";

const MAX_FINDINGS = 20;
/** JSON that is nested more deeply is compared as text, so that the stack cannot overflow. */
const MAX_DEPTH = 200;

/** The same part of each outcome. `again` is that of the second run, and is unused without one. */
export interface Sides<Value> {
  readonly legacy: Value;
  readonly ratpack: Value;
  readonly again: Value;
}

/** A second run of one side, from which the fresh values are learned. */
export interface SecondRun {
  readonly side: "legacy" | "ratpack";
  readonly outcome: Outcome;
  /** Pass the same `Pairs` for every request of a conversation. */
  readonly pairs?: Pairs;
  /** Collects the places that had fresh values, and so were compared only by their form. */
  readonly fresh?: Set<string>;
}

/** Text that may be an id, a token or a time, and so may differ in each run. */
const MAY_BE_FRESH = /(?=[\w+/=.:$-]{0,40}\d)[\w+/=.:$-]{8,}/g;

export function pick<From, To>({ legacy, ratpack, again }: Sides<From>, part: (whole: From) => To): Sides<To> {
  return { legacy: part(legacy), ratpack: part(ratpack), again: part(again) };
}

export class Comparison {
  readonly ignore: IgnoreRules;
  readonly #findings: Finding[] = [];
  #doubt: string | undefined;
  /** The side that ran twice. */
  readonly #side: SecondRun["side"] | undefined;
  readonly #fresh: FreshValues | undefined;
  readonly #freshPlaces: Set<string> | undefined;

  constructor(outcomes: Sides<Outcome>, ignore: IgnoreRules, second: SecondRun | undefined) {
    this.ignore = ignore;
    this.#side = second?.side;
    this.#freshPlaces = second?.fresh;
    this.#fresh =
      second &&
      new FreshValues(this.#inOrder(outcomes), second.pairs ?? new Pairs(), (claims) => this.#haveSameClaims(claims));
  }

  get hasSecondRun(): boolean {
    return this.#side !== undefined;
  }

  /** A difference that is certain outranks any doubt about other parts. */
  get verdict(): Verdict {
    if (this.#findings.length > 0) return differs(...this.#findings.slice(0, MAX_FINDINGS));
    return this.#doubt === undefined ? SAME : skipped(this.#doubt);
  }

  add(finding: Finding): void {
    this.#findings.push(finding);
  }

  doubt(reason: string): void {
    this.#doubt ??= reason;
  }

  /** Records a difference between the sides. If one side's two runs also disagree on it, it is only a doubt. */
  addUnlessUnsteady(finding: Finding, sides: Sides<unknown>): void {
    if (this.#side && sides[this.#side] !== sides.again) this.doubt("unsteady answer");
    else this.add(finding);
  }

  /** Compares two texts. `shown` is what a finding has in their place. */
  texts(at: string, given: Sides<string>, shown: Omit<Sides<unknown>, "again"> = given): void {
    if (given.legacy === given.ratpack) return;
    const texts = pick(given, (text) => this.ignore.strip(text));
    if (texts.legacy === texts.ratpack) return;
    const divergence = this.#fresh
      ? this.#fresh.findDivergence(this.#inOrder(texts), /id$/i.test(at))
      : ([0, 0] as const);
    if (divergence === "unsteady") this.doubt("unsteady answer");
    if (divergence === undefined && !at.startsWith("claims")) this.#freshPlaces?.add(at);
    if (typeof divergence !== "object") return;
    const [inOld, inNew] = this.#side === "ratpack" ? [divergence[1], divergence[0]] : divergence;
    const partsAt =
      shown === given
        ? ([
            [texts.legacy, inOld],
            [texts.ratpack, inNew],
          ] as const)
        : undefined;
    this.add({ at, legacy: shown.legacy, ratpack: shown.ratpack, partsAt });
  }

  /** Compares JSON by value. `dotted` is the same path with every key after a dot, which `ignore.fields` may name too. */
  values(at: string, values: Sides<unknown>, dotted = at, depth = 0): void {
    const { legacy, ratpack } = values;
    if (legacy === ratpack || this.ignore.hasField(at) || this.ignore.hasField(dotted)) return;
    const types = pick(values, typeName);
    const type = types.legacy === types.ratpack ? types.legacy : "mixed";
    const isSteady = !this.#side || types.again === type;
    if (type === "string" && isSteady) this.texts(at, values as Sides<string>);
    else if (type === "number" && isSteady) this.texts(at, pick(values, spellNumber), values);
    else if (type !== "list" && type !== "object") this.#addScalar(at, values, types);
    else if (depth === MAX_DEPTH)
      this.texts(
        at,
        pick(values, (value) => stringifyExactly(value)),
      );
    else if (type === "list") this.#lists(at, values, dotted, depth);
    else this.#objects(at, values, dotted, depth);
  }

  #addScalar(at: string, values: Sides<unknown>, types: Sides<string>): void {
    const { legacy, ratpack } = values;
    this.addUnlessUnsteady({ at, legacy, ratpack }, types.again === "boolean" ? values : types);
  }

  #lists(at: string, values: Sides<unknown>, dotted: string, depth: number): void {
    const given = pick(values, (value) => (Array.isArray(value) ? value.filter((item) => !isStackFrame(item)) : []));
    const hasNoOrder =
      this.ignore.ignoresOrderOf(at) ||
      this.ignore.ignoresOrderOf(dotted) ||
      (this.#side && attempt(() => isReordered(given[this.#side as SecondRun["side"]], given.again)));
    const lists = hasNoOrder ? pick(given, inFixedOrder) : given;
    // If one side's two runs have different lengths, the items cannot be paired.
    const isSteady = !this.#side || lists[this.#side].length === lists.again.length;
    const start = this.#findings.length;
    for (let index = 0; index < Math.max(lists.legacy.length, lists.ratpack.length); index++) {
      if (lists.legacy[index] === lists.ratpack[index]) continue;
      this.values(
        `${at}[${index}]`,
        pick(lists, (list) => list[index]),
        `${dotted}[${index}]`,
        depth + 1,
      );
    }
    if (!isSteady && this.#findings.splice(start).length > 0) this.doubt("unsteady answer");
  }

  #objects(at: string, values: Sides<unknown>, dotted: string, depth: number): void {
    const objects = pick(
      values,
      (value) => new Map(typeName(value) === "object" ? Object.entries(value as object) : []),
    );
    for (const keys of this.#pairKeys(at, objects)) {
      const key = keys.legacy;
      const step = /^[\w$-]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
      const fields = {
        legacy: objects.legacy.get(key),
        ratpack: objects.ratpack.get(keys.ratpack),
        again: objects.again.get(keys.again),
      };
      this.values(at + step, fields, `${dotted}.${key}`, depth + 1);
    }
  }

  /** Pairs each key with the same key on the other side. Keys that are fresh values are paired by their order. */
  #pairKeys(at: string, objects: Sides<Map<string, unknown>>): Sides<string>[] {
    const { legacy, ratpack, again } = objects;
    const own = pick(objects, (object) =>
      [...object.keys()].filter((key) => [legacy, ratpack, again].filter((one) => one.has(key)).length === 1),
    );
    const areFresh = this.#side && own.legacy.length === own.again.length && own.ratpack.length === own.again.length;
    const fresh = areFresh ? own.legacy.map((_key, index) => pick(own, (keys) => keys[index] as string)) : [];
    for (const keys of fresh) this.texts(at, keys);
    const paired = new Set(fresh.flatMap((keys) => [keys.legacy, keys.ratpack]));
    const plain = [...new Set([...legacy.keys(), ...ratpack.keys()])].filter((key) => !paired.has(key));
    return [...plain.map((key) => ({ legacy: key, ratpack: key, again: key })), ...fresh];
  }

  #haveSameClaims([first, again, other]: Three<unknown>): boolean {
    const start = this.#findings.length;
    this.values(
      "claims",
      this.#side === "legacy" ? { legacy: first, again, ratpack: other } : { ratpack: first, again, legacy: other },
    );
    return this.#findings.splice(start).length === 0;
  }

  #inOrder<Value>({ legacy, ratpack, again }: Sides<Value>): Three<Value> {
    return this.#side === "legacy" ? [legacy, again, ratpack] : [ratpack, again, legacy];
  }
}

function typeName(value: unknown): string {
  if (isNumber(value)) return "number";
  return Array.isArray(value) ? "list" : value === null ? "null" : typeof value;
}

const toText = (item: unknown): string => stringifyExactly(item, { sortsKeys: true });
const blur = (text: string): string => text.replace(MAY_BE_FRESH, "#");

/**
 * Whether two runs have the same items in a different order, as a query with no ORDER BY may return them. Such lists
 * are sorted before they are compared.
 */
function isReordered(one: readonly unknown[], other: readonly unknown[]): boolean {
  if (one.length !== other.length || one.length < 2) return false;
  const exact = [one.map(toText), other.map(toText)] as const;
  const isShuffle = ([a, b]: readonly string[][]): boolean =>
    String(a) !== String(b) && String(a?.toSorted()) === String(b?.toSorted());
  return isShuffle(exact) || isShuffle(exact.map((texts) => texts.map(blur)));
}

function inFixedOrder(list: readonly unknown[]): unknown[] {
  const keyed = list.map((item) => {
    const text = toText(item);
    return { item, key: `${blur(text)} ${text}` };
  });
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ item }) => item);
}
