// Parses path patterns, and matches paths against them.

import { type Keys, parse, pathToRegexp, type Token, TokenData } from "path-to-regexp";
import { HttpError } from "../../http/errors/http-error.js";
import type { Params } from "../chain/environment.js";

export interface MatchOptions {
  readonly caseSensitive: boolean;
  readonly strict: boolean;
}

/** The name of a bare `*`. */
export const STAR = "*";

/** An escaped character, a quoted name, or a `*` with no name. */
const BARE_STAR = /\\.|[:*]"(?:\\.|[^"])*"|(\*)(?![$_\p{ID_Start}])/gu;

/** A path pattern: that of a route, which matches a whole path, or a prefix, which matches its start. */
export class Pattern {
  readonly text: string;
  /** The tokens without a trailing slash, which matters only to a strict route. */
  readonly tokens: readonly Token[];
  readonly hasWildcard: boolean;
  /**
   * Whether the pattern has params that a guard may approve. A route's wildcard stands for any path, so it does not
   * count.
   */
  readonly hasGuardedParams: boolean;
  readonly strictTokens: readonly Token[];
  readonly #isRoute: boolean;
  /** One for each combination of match options, compiled on first use, since the options may come from a host. */
  readonly #regexps: (RegExp | undefined)[] = [];
  readonly #keys: Keys;
  /** A bare `*` at the end is empty, not missing, when it matches nothing. */
  readonly #endsWithStar: boolean;

  constructor(text: string, kind: "route" | "prefix") {
    // Clients send a space or an accent percent-encoded.
    const tokens = mapText(parsePattern(text), (literal) => literal.replace(/[^!-~]+/g, encodeURI));
    const last = tokens.at(-1);
    const isTrimmed = last?.type === "text" && (text !== "/" || kind === "prefix");
    this.text = text;
    this.tokens = isTrimmed ? tokens.with(-1, { ...last, value: last.value.replace(/\/+$/, "") }) : tokens;
    this.strictTokens = tokens;
    this.#isRoute = kind === "route";
    this.#keys = pathToRegexp(new TokenData(tokens)).keys;
    this.hasWildcard = this.#keys.some(({ type }) => type === "wildcard");
    this.hasGuardedParams = this.#keys.some(({ type }) => type === "param" || kind === "prefix");
    this.#endsWithStar = text.endsWith(STAR) && this.#keys.some(({ name }) => name === STAR);
  }

  match(path: string, options: MatchOptions): RegExpExecArray | null {
    const way = (options.caseSensitive ? 1 : 0) + (options.strict ? 2 : 0);
    this.#regexps[way] ??= this.#compile(options);
    return this.#regexps[way].exec(path);
  }

  /** Returns the decoded params of a match, merged over those of the enclosing prefixes. */
  paramsOf(match: RegExpExecArray, outer: Params): Params {
    const params = { ...outer };
    if (this.#endsWithStar) params[STAR] = "";
    for (let at = 1; at < match.length; at++) {
      const value = match[at];
      if (value === undefined) continue;
      const { name, type } = this.#keys[at - 1] as Keys[number];
      params[name] = type === "wildcard" && name !== STAR ? value.split("/").map(decodeParam) : decodeParam(value);
    }
    return params;
  }

  #compile({ caseSensitive, strict }: MatchOptions): RegExp {
    const isStrict = strict && this.#isRoute;
    const tokens = new TokenData([...(isStrict ? this.strictTokens : this.tokens)]);
    return pathToRegexp(tokens, { sensitive: caseSensitive, end: this.#isRoute, trailing: !isStrict }).regexp;
  }
}

export function mapText(tokens: readonly Token[], change: (text: string) => string): Token[] {
  return tokens.map((token) => {
    if (token.type === "group") return { ...token, tokens: mapText(token.tokens, change) };
    return token.type === "text" ? { ...token, value: change(token.value) } : token;
  });
}

function decodeParam(value: string): string {
  try {
    return value.includes("%") ? decodeURIComponent(value) : value;
  } catch (cause) {
    throw new HttpError(400, `The path has a bad percent-escape in "${value}"`, { cause });
  }
}

/**
 * Parses an Express 5 path, in which a bare `*` is also allowed. An invalid one throws an error that suggests a fix.
 */
export function parsePattern(pattern: string): Token[] {
  if (!/^(?:[/*{]|$)/.test(pattern)) {
    throw new TypeError(`The path "${pattern}" can match nothing. Start it with a slash: "/${pattern}".`);
  }
  const named = pattern.replace(BARE_STAR, (text: string, star: string | undefined, at: number) => {
    if (!star) return text;
    return at === pattern.length - 1 ? `{*"${STAR}"}` : `*"${STAR}"`;
  });
  try {
    const { tokens } = parse(named);
    pathToRegexp(new TokenData(tokens));
    return tokens;
  } catch (cause) {
    throw new TypeError(`The path "${pattern}" is not valid. ${fixFor(pattern, cause as Error)}`, { cause });
  }
}

/** Suggests a fix. Most invalid patterns were valid in Express 4. */
function fixFor(pattern: string, error: Error): string {
  const rewritten = pattern
    .replace(/([/.]?):(\w+)\?/g, "{$1:$2}")
    .replace(/\/:(\w+)\+/g, "/*$1")
    .replace(/\/:(\w+)\*/g, "{/*$1}")
    .replace(/:(\w+)\(\.?\*\)/g, "*$1")
    .replace(/\(\.?\*\)/g, "*");
  if (rewritten !== pattern) return `Write "${rewritten}".`;
  const plain = pattern.replace(/(:\w+)\(.*?\)/g, "$1");
  if (plain !== pattern) return `A param takes no regular expression. Write "${plain}", and check the value in a link.`;
  const reason = error.message.replace(/(?: at index \d+|[:;] ).*/s, "");
  return `${reason}. Put an optional part in {braces}, and a backslash before any of ( ) [ ] ? + ! : * meant as text.`;
}
