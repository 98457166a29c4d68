// Detects disguises: request targets that miss a prefix as written, but that other code could read as matching it. A
// guard under `use("/private")` is worthless if `/%70rivate` or `//host/private` gets past it to code that reads both
// as `/private`. So such a target is also read as parseurl (Express and Koa), `new URL` and a file server would read
// it. Any of them may be mounted partway down the prefix and see only the rest of the target, so each segment is tried
// in every reading, whatever came before it.
import { pathToRegexp, type Token, TokenData } from "path-to-regexp";
import { pathOf } from "../../http/url.js";
import { mapText } from "./pattern.js";

interface Segment {
  /** What the segment may add to the path, decoded and with its slash. It is "" for a parser that skips the segment. */
  readonly readings: readonly string[];
  /** Whether a router that is mounted on this segment may be handed something other than what follows it. */
  readonly shiftsRest: boolean;
  /** Whether parseurl may read the segment as `user@host`. Where the path then starts differs between Node versions. */
  readonly mayBeUserInfo: boolean;
}

const PLAIN_PATH = /^(?:\/[\w-][\w.-]*)*\/?(?:[?#]|$)/;
const PARENT_SEGMENT = /(?:[/\\]|%2f|%5c)(?:\.|%2e){2}(?:[/\\]|%2f|%5c|\s*$)/i;
/** URL parsers drop some characters below the space, so `/pri<tab>vate` is `/private`. */
const CONTROL = /[^ -\uffff]/;
/** parseurl leaves these targets to `url.parse`. */
const LEGACY_PARSED = /^[^/]|[#\s]/;
/** `url.parse` escapes these. Express then measures a mount path with the escapes, and cuts too much off the URL. */
const LEGACY_ESCAPED = /[ "'<>^`{|}]/;

/** A target that needs more tries than this against one prefix is refused. Each kilobyte tried counts as one more. */
const MAX_TRIES = 256;
const MAX_HIDDEN_SLASHES = 32;

/** Every prefix of an app tests the same target in turn, so the last result is cached. */
let last: { url: string; splits: Segment[][] | undefined } | undefined;

/** Whether the path of a request target could be read in more than one way, letter case aside. */
export function isUnusual(url: string): boolean {
  return !PLAIN_PATH.test(url);
}

/** Returns a test for request targets that miss a prefix or a route as written, yet could be read as matching it. */
export function makeDisguiseTest(tokens: readonly Token[], kind: "route" | "prefix"): (url: string) => boolean {
  const decoded = mapText(tokens, (text) => decode(text).replace(/[/\\]+/g, "/"));
  const prefix = pathToRegexp(new TokenData(decoded), { end: kind === "route", trailing: kind === "prefix" }).regexp;
  // A file server reads `/private/` as that folder's index, and readings have no trailing slash.
  const last = tokens.at(-1);
  const needsSlash = last?.type === "text" && last.value.endsWith("/");
  const matches = (path: string, url: string): boolean =>
    prefix.test(path) || (kind === "route" && (!needsSlash || pathOf(url).endsWith("/")) && prefix.test(`${path}/`));
  const starts = startsOf(decoded).map((start) => pathToRegexp(new TokenData(start), { trailing: false }).regexp);

  return (url) => {
    if (!isUnusual(url)) return prefix.test(pathOf(url));
    const splits = splitsOf(url);
    if (!splits) return true;
    let tries = 0;
    for (const segments of splits) {
      // The readings so far that could still grow to match the prefix.
      let paths = new Set([""]);
      // A route matches only a whole path.
      const from = kind === "route" ? segments.findLastIndex(({ readings }) => !readings.includes("")) : 0;
      for (const [at, { readings, shiftsRest, mayBeUserInfo }] of segments.entries()) {
        if (mayBeUserInfo) return true;
        const longer = new Set<string>();
        for (const path of paths) {
          for (const reading of readings) {
            const next = path + reading;
            tries += 1 + next.length / 1024;
            if (tries > MAX_TRIES || (at >= from && matches(next, url))) return true;
            if (reading && !starts.some((start) => start.test(next))) continue;
            if (reading && shiftsRest) return true;
            longer.add(next);
          }
        }
        if (longer.size === 0) break;
        paths = longer;
      }
    }
    return false;
  };
}

/**
 * Whether other code could read different params from a target than the prefix that matched `taken` did. A guard that
 * approves team `a` in `/teams/a/../b` must not open the way to team `b`.
 */
export function disguisesParams(url: string, taken: string): boolean {
  if (!isUnusual(url)) return false;
  if (!splitsOf(url) || /\\|\/(?:\.|%2e)(?:\/|$)/i.test(taken)) return true;
  return LEGACY_PARSED.test(url) && LEGACY_ESCAPED.test(taken);
}

/**
 * Whether a prefix could be hidden in the `base` that outer prefixes removed from the URL. A file server outside them
 * reads `/a%2fprivate/key` as `/a/private/key`, while they read `a/private` as one param.
 */
export function disguisesInBase(base: string, url: string, isDisguise: (url: string) => boolean): boolean {
  if (!base.includes("%")) return false;
  const parts = base.split(/%2f|%5c/i);
  if (parts.length > MAX_HIDDEN_SLASHES) return true;
  return parts.some((_part, at) => at > 0 && isDisguise(`/${parts.slice(at).join("/")}${url}`));
}

/** The patterns that a prefix starts with, up to each of its slashes. A reader may be mounted at any of them. */
function startsOf(tokens: readonly Token[]): Token[][] {
  return tokens.flatMap((token, at) => {
    const after = (start: Token[]): Token[] => [...tokens.slice(0, at), ...start];
    if (token.type === "group") return startsOf(token.tokens).map(after);
    if (token.type !== "text") return token.type === "wildcard" ? [after([token])] : [];
    return [...token.value.matchAll(/\//g)].map(({ index }) =>
      after([{ ...token, value: token.value.slice(0, index) }]),
    );
  });
}

/** Returns the ways to split a target's path into segments, or `undefined` if the path could lead anywhere. */
function splitsOf(url: string): Segment[][] | undefined {
  if (last?.url !== url) last = { url, splits: split(url) };
  return last.splits;
}

function split(url: string): Segment[][] | undefined {
  const path = pathOf(url);
  if (path === "*") return [];
  if (path[0] !== "/" || CONTROL.test(path) || PARENT_SEGMENT.test(path)) return undefined;
  const isLegacy = LEGACY_PARSED.test(url);
  const hasAt = url.includes("@");
  // URL parsers read a backslash as a slash. Express, mounted just before one, puts a second slash in front of it.
  const slashed = path.replaceAll("\\", isLegacy ? "//" : "/");
  // `url.parse` trims white space, such as the no-break space that HTTP/2 lets through.
  return [...new Set([path, slashed, path.trimEnd(), slashed.trimEnd()])].map((spelling) => {
    const texts = spelling.slice(1).split("/", MAX_TRIES + 1);
    return texts.map((text, at) => {
      const mayBeHost = texts[at - 1] === "";
      // `url.parse` looks for the `@` as far as the next slash, which may be in the query or fragment.
      const hasUser = text.includes("@") || (hasAt && at === texts.length - 1 && /[^\w.-]/.test(text));
      return {
        readings: readingsOf(text, mayBeHost),
        shiftsRest: text.includes("\\") || (isLegacy && LEGACY_ESCAPED.test(text)),
        mayBeUserInfo: isLegacy && mayBeHost && hasUser,
      };
    });
  });
}

function readingsOf(text: string, mayBeHost: boolean): string[] {
  const decoded = decode(text);
  // A router treats an encoded slash as part of a param. NUL stands in for it, and matches no literal text.
  const readings = new Set([`/${decoded.replaceAll("/", "\0")}`]);
  // A file server treats it as a slash, and a backslash too on Windows. Empty segments and `.` are skipped.
  for (const slash of ["/", /[/\\]/]) {
    const names = decoded.split(slash).filter((name) => name !== "" && name !== ".");
    readings.add(["", ...names].join("/"));
  }
  if (mayBeHost) readings.add("");
  return [...readings];
}

/** Decodes each run of escapes by itself, so that a bad one does not change how the others are read. */
function decode(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}
