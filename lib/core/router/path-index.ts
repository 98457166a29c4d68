import type { Token } from "path-to-regexp";

interface Branch<Item> {
  /** The items for a path that ends here. */
  readonly items: Item[];
  /** Those of `items` that may also match a longer path. */
  readonly openEnded: Item[];
  /** Keyed by the segment's hash. Segments with the same hash share a branch, which only adds candidates. */
  literals: Map<number, Branch<Item>> | undefined;
  /** The branch for segments that contain a param. */
  any: Branch<Item> | undefined;
}

const PARAM = "\0";
const SLASH = 0x2f;

/**
 * A tree of the segments that patterns start with. It narrows thousands of patterns to the few that could match a path,
 * in the order they were added. The pattern itself decides whether it matches.
 */
export class PathIndex<Item extends { readonly order: number }> {
  readonly #root = newBranch<Item>();

  add(tokens: readonly Token[], item: Item, kind: "route" | "prefix"): void {
    let branch = this.#root;
    for (const segment of leadingSegments(tokens)) {
      if (segment.includes(PARAM)) {
        branch.any ??= newBranch();
        branch = branch.any;
      } else {
        branch.literals ??= new Map();
        const hash = hashOf(segment, 0, segment.length);
        const next = branch.literals.get(hash) ?? newBranch();
        branch.literals.set(hash, next);
        branch = next;
      }
    }
    branch.items.push(item);
    if (kind === "prefix" || tokens.some(isOpen)) branch.openEnded.push(item);
  }

  find(path: string): readonly Item[] {
    return gather(this.#root, path, 1);
  }
}

/** Merges two sorted lists. An item in both appears once. */
export function merge<Item extends { readonly order: number }>(
  a: readonly Item[],
  b: readonly Item[],
): readonly Item[] {
  if (a.length === 0 || b.length === 0) return a.length === 0 ? b : a;
  const merged: Item[] = [];
  let at = 0;
  for (const item of a) {
    while (at < b.length && (b[at] as Item).order < item.order) merged.push(b[at++] as Item);
    if (b[at] !== item) merged.push(item);
  }
  while (at < b.length) merged.push(b[at++] as Item);
  return merged;
}

function gather<Item extends { readonly order: number }>(
  branch: Branch<Item>,
  path: string,
  start: number,
): readonly Item[] {
  if (start > path.length) return branch.items;
  let end = start;
  while (end < path.length && path.charCodeAt(end) !== SLASH) end++;
  // An empty segment may be just a trailing slash.
  const here = end === start ? branch.items : branch.openEnded;
  const literal = branch.literals?.get(hashOf(path, start, end));
  const found = literal ? merge(here, gather(literal, path, end + 1)) : here;
  return branch.any ? merge(found, gather(branch.any, path, end + 1)) : found;
}

/** A case-insensitive hash. It saves each request a lower-case copy of its path, and a slice for each segment. */
function hashOf(text: string, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + (text.charCodeAt(at) | 0x20)) & 0x3fffffff;
  return hash;
}

function newBranch<Item>(): Branch<Item> {
  return { items: [], openEnded: [], literals: undefined, any: undefined };
}

/** Whether a token can match a variable number of segments. */
function isOpen({ type }: Token): boolean {
  return type === "group" || type === "wildcard";
}

/** The whole segments that every match of a pattern starts with. */
function leadingSegments(tokens: readonly Token[]): string[] {
  const open = tokens.findIndex(isOpen);
  const fixed = open < 0 ? tokens : tokens.slice(0, open);
  const outline = fixed.map((token) => (token.type === "text" ? token.value : PARAM)).join("");
  const segments = outline.split("/").slice(1);
  if (!tokens.slice(fixed.length).every(startsSegment)) segments.pop();
  while (segments.at(-1) === "") segments.pop();
  return segments;
}

/** Whether the token can only add text that starts with a slash. A group may start with other groups, which are optional. */
function startsSegment(token: Token): boolean {
  if (token.type !== "group") return token.type === "text" && token.value[0] === "/";
  const firstRequired = token.tokens.findIndex(({ type }) => type !== "group");
  return token.tokens.slice(0, firstRequired < 0 ? undefined : firstRequired + 1).every(startsSegment);
}
