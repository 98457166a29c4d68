// Middleware checks and cleans the query as its own framework parsed it. These functions make a route read the same
// values.
import { addTo } from "../../functions.js";
import { flattenFields } from "./form.js";

type Pair = [name: string, value: string];

/**
 * Returns the query in `text`, with the changes made to the `parsed` objects. An unchanged name keeps its spelling,
 * such as `tag[]`. `before` is the text before any URL rewrite, whose changes are kept.
 */
export function mergeQueries(text: string, parsed: readonly object[], before: string): URLSearchParams {
  const sent = new URLSearchParams(`?${text}`);
  if (parsed.length === 0) return sent;
  const original = groupByName(before === text ? sent : new URLSearchParams(`?${before}`));
  const current = before === text ? original : groupByName(sent);
  const changed = new Map<string, Pair[]>();
  for (const object of parsed) {
    const left = groupByName(pairsOf(object));
    for (const name of new Set([...current.keys(), ...left.keys()])) {
      const isAsSent = [current, original].some((query) => haveSameValues(left.get(name), query.get(name)));
      if (!isAsSent) changed.set(name, left.get(name) ?? []);
    }
  }
  if (changed.size === 0) return sent;
  const kept = [...sent].filter(([name]) => !changed.has(withoutIndexes(name)));
  return new URLSearchParams([...kept, ...[...changed.values()].flat()]);
}

/** Applies to `query` the changes that links have made to `edited`, whose original text was `before`. */
export function withEdits(query: URLSearchParams, before: string, edited: URLSearchParams): URLSearchParams {
  const [was, is] = [groupByName(new URLSearchParams(`?${before}`)), groupByName(edited)];
  const changed = new Set([...was.keys(), ...is.keys()].filter((name) => !haveSameValues(was.get(name), is.get(name))));
  const isChanged = ([name]: Pair): boolean => changed.has(withoutIndexes(name));
  return changed.size === 0
    ? query
    : new URLSearchParams([...[...query].filter((pair) => !isChanged(pair)), ...[...edited].filter(isChanged)]);
}

function pairsOf(parsed: object): Pair[] {
  return flattenFields(parsed).map(([name, value]) => [name, value ?? ""]);
}

function groupByName(pairs: Iterable<Pair>): Map<string, Pair[]> {
  const groups = new Map<string, Pair[]>();
  for (const pair of pairs) addTo(groups, withoutIndexes(pair[0]), pair);
  return groups;
}

/** `tag[]` and `tag[0]` are spellings of `tag`. */
function withoutIndexes(name: string): string {
  return name.includes("[") ? name.replace(/\[\d*\]/g, "") : name;
}

function haveSameValues(one: readonly Pair[] = [], other: readonly Pair[] = []): boolean {
  return one.length === other.length && one.every(([, value], at) => value === other[at]?.[1]);
}
