import { type Keys, pathToRegexp, type Token, TokenData } from "path-to-regexp";
import type { Params } from "../chain/environment.js";
import { HttpError } from "../errors/http-error.js";
import { parsePattern, STAR } from "./syntax.js";

export interface MatchOptions {
  readonly caseSensitive: boolean;
  readonly strict: boolean;
}

/** A path pattern: that of a route, which matches a whole path, or a prefix, which matches its start. */
export class Pattern {
  readonly text: string;
  /** Without a final slash, which matters only to a strict route. */
  readonly tokens: readonly Token[];
  readonly hasWildcard: boolean;
  /** Whether it has params that a guard may approve. The wildcard of a route stands for any path, so it is not one. */
  readonly hasGuardedParams: boolean;
  readonly strictTokens: readonly Token[];
  readonly #isRoute: boolean;
  /** One for each way to match, made when it is first needed: the options may be those of a host. */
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

  /** The decoded params of a match, over those of the enclosing prefixes. */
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
