// Lists that have no fixed order, as a query with no ORDER BY returns them, are sorted before they are compared.
import { stringifyExactly } from "./exact-json.js";

/** Text that may be an id, a token or a time, and so may be another in each run. */
const MAY_BE_FRESH = /(?=[\w+/=.:$-]{0,40}\d)[\w+/=.:$-]{8,}/g;

const toText = (item: unknown): string => stringifyExactly(item, { sortsKeys: true });
const blur = (text: string): string => text.replace(MAY_BE_FRESH, "#");

/** Whether two runs have the same items, and in another order. */
export function isReordered(one: readonly unknown[], other: readonly unknown[]): boolean {
  if (one.length !== other.length || one.length < 2) return false;
  const exact = [one.map(toText), other.map(toText)] as const;
  const isShuffle = ([a, b]: readonly string[][]): boolean =>
    String(a) !== String(b) && String(a?.toSorted()) === String(b?.toSorted());
  return isShuffle(exact) || isShuffle(exact.map((texts) => texts.map(blur)));
}

export function inFixedOrder(list: readonly unknown[]): unknown[] {
  const keyed = list.map((item) => ({ item, key: `${blur(toText(item))} ${toText(item)}` }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ item }) => item);
}
