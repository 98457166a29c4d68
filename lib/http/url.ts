// Splits and joins request targets. A target is an origin (in absolute form only), a path, and a query or fragment.

// Narrow on purpose. URL parsers disagree on where a more unusual authority ends, and so on the path.
const ORIGIN = /^https?:\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d*)?(?=[/?#]|$)/i;

const QUESTION_MARK = 0x3f;
const NUMBER_SIGN = 0x23;

/** Returns the scheme and host of an absolute-form target, or else "". */
export function originOf(url: string): string {
  return url[0] === "/" ? "" : (ORIGIN.exec(url)?.[0] ?? "");
}

export function pathOf(url: string): string {
  return url.slice(originOf(url).length, endOfPath(url)) || "/";
}

/** The text between `?` and `#`. */
export function queryOf(url: string): string {
  const start = endOfPath(url);
  const fragment = url.indexOf("#", start);
  return url[start] === "?" ? url.slice(start + 1, fragment < 0 ? undefined : fragment) : "";
}

function endOfPath(url: string): number {
  for (let at = 0; at < url.length; at++) {
    const code = url.charCodeAt(at);
    if (code === QUESTION_MARK || code === NUMBER_SIGN) return at;
  }
  return url.length;
}

export function withoutFinalSlash(path: string): string {
  return path.endsWith("/") ? path.slice(0, -1) : path;
}

/** A path or pattern under a prefix. The route `/` adds nothing to its prefix. */
export function joinPaths(prefix: string, path: string): string {
  const start = withoutFinalSlash(prefix);
  return start && path === "/" ? start : start + path;
}
