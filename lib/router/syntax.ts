import { parse, pathToRegexp, type Token, TokenData } from "path-to-regexp";

/** The name of a bare `*`. */
export const STAR = "*";

/** An escaped character, a quoted name, or a `*` with no name. */
const BARE_STAR = /\\.|[:*]"(?:\\.|[^"])*"|(\*)(?![$_\p{ID_Start}])/gu;

/** Parses an Express 5 path, in which a bare `*` is also allowed. Throws with the fix if it is bad. */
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

/** Most bad patterns were good ones in Express 4. */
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
