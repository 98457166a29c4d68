import { type Keys, pathToRegexp, type Token, TokenData } from "path-to-regexp";
import type { Params } from "../chain/exchange.js";
import { HttpError } from "../http/http-error.js";
import { parsePattern, STAR } from "./syntax.js";

export interface MatchOptions {
  caseSensitive?: boolean;
  strict?: boolean;
}

/** A path pattern: that of a route, which matches a whole path, or a prefix, which matches its start. */
export class Pattern {
  readonly text: string;
  readonly tokens: readonly Token[];
  readonly #regexp: RegExp;
  readonly #keys: Keys;
  /** A bare `*` at the end is empty, not missing, when it matches nothing. */
  readonly #endsWithStar: boolean;

  constructor(text: string, kind: "route" | "prefix", { caseSensitive = false, strict = false }: MatchOptions) {
    const isStrict = strict && kind === "route";
    const parsed = parsePattern(text);
    // Clients send a space or an accent percent-encoded.
    const tokens = mapText(parsed, (literal) => literal.replace(/[^!-~]+/g, encodeURI));
    const last = tokens.at(-1);
    if (!isStrict && last?.type === "text" && (text !== "/" || kind === "prefix")) {
      last.value = last.value.replace(/\/+$/, "");
    }
    const options = { sensitive: caseSensitive, end: kind === "route", trailing: !isStrict };
    const { regexp, keys } = pathToRegexp(new TokenData(tokens), options);
    this.text = text;
    this.tokens = tokens;
    this.#regexp = regexp;
    this.#keys = keys;
    this.#endsWithStar = text.endsWith(STAR) && keys.some(({ name }) => name === STAR);
  }

  match(path: string): RegExpExecArray | null {
    return this.#regexp.exec(path);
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
