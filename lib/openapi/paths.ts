// Writes a route's pattern as OpenAPI paths, which have no optional parts and no wildcards.
import type { Group, Token } from "path-to-regexp";
import { STAR } from "../router/syntax.js";
import { unusedName } from "./names.js";

type PlainToken = Exclude<Token, Group>;

/** One way to write a pattern out. */
export interface PathForm {
  /** The path with `{}` for each param. To OpenAPI, paths that have the same outline are the same path. */
  readonly outline: string;
  /** Its params in order, by the names that the route has for them. */
  readonly params: readonly { readonly name: string; readonly isWildcard: boolean }[];
}

/** A form for each choice of the optional parts, the fullest first. */
export function formsOf(tokens: readonly Token[]): PathForm[] {
  const forms = new Map<string, PathForm>();
  for (const plain of expand(tokens)) {
    const written = plain.map((token) => (token.type === "text" ? encode(token.value) : "{}")).join("");
    const outline = written.startsWith("/") ? written : `/${written}`;
    const params = plain
      .filter((token) => token.type !== "text")
      .map(({ name, type }) => ({ name, isWildcard: type === "wildcard" }));
    // In `{/:a}{/:b}` a single segment is always `a`.
    if (!forms.has(outline)) forms.set(outline, { outline, params });
  }
  return [...forms.values()];
}

/** The path of a form, and the names of its params there. Those are unique, and have only characters that tools allow. */
export function templateOf({ outline, params }: PathForm): { path: string; names: string[] } {
  const names: string[] = [];
  // Of two params with one name, the route sees the later. So that one keeps the name.
  for (const { name } of params.toReversed()) {
    const plain = name === STAR ? "wildcard" : name.replace(/[^\p{ID_Continue}$-]/gu, "_");
    names.unshift(unusedName(plain, (candidate) => names.includes(candidate)));
  }
  let at = 0;
  return { path: outline.replaceAll("{}", () => `{${names[at++]}}`), names };
}

function expand(tokens: readonly Token[]): PlainToken[][] {
  let forms: PlainToken[][] = [[]];
  for (const token of tokens) {
    const endings = token.type === "group" ? choicesOf(token) : [[token]];
    forms = forms.flatMap((start) => endings.map((ending) => [...start, ...ending]));
  }
  return forms;
}

/** A final `*` is parsed as a group, since it may match nothing. To its author it is one path. */
function choicesOf({ tokens }: Group): PlainToken[][] {
  const [first] = tokens;
  const isFinalStar = tokens.length === 1 && first?.type === "wildcard" && first.name === STAR;
  return isFinalStar ? [[first]] : [...expand(tokens), []];
}

/** Braces would be read as a param, and `?` or `#` as the end of the path. */
function encode(text: string): string {
  return text.replace(/[^!-~]+|[{}?#]/g, encodeURIComponent);
}
