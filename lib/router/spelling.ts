// A guard under `use("/private")` is worthless if `/%70rivate` or `/open/../private` goes past it to a
// file server that reads both as `/private`. So a path that is not under a prefix as it is written is
// also read the way that the most lenient code behind the guard might read it.
import { unescape as decodeLeniently } from "node:querystring";
import { pathToRegexp, TokenData } from "path-to-regexp";
import { mapText, type Pattern } from "./pattern.js";

const UNUSUAL = /^[^/]|[%\\]|\/[/.]/;

/** Whether a path could be read in more than one way, letter case aside. */
export function isUnusual(path: string): boolean {
  return UNUSUAL.test(path);
}

/** Makes a test for the paths that miss a prefix as written, yet could lead under it. */
export function disguisesOf(prefix: Pattern): (path: string) => boolean {
  const tokens = mapText(prefix.tokens, (text) => mergeSlashes(decodeLeniently(text)));
  const { regexp } = pathToRegexp(new TokenData(tokens), { end: false });
  return (path) => {
    if (!isUnusual(path)) return regexp.test(path);
    if (path[0] !== "/") return path !== "*";
    const decoded = normalize(decodeLeniently(path));
    // A router decodes each segment by itself, so to a router an encoded slash is part of a param.
    const bySegment = normalize(decodeLeniently(path.replace(/%2f|%5c/gi, "_")));
    return /\/\.\.(?:\/|$)/.test(decoded) || regexp.test(decoded) || regexp.test(bySegment);
  };
}

function normalize(path: string): string {
  return mergeSlashes(path).replace(/\/\.(?=\/|$)/g, "");
}

function mergeSlashes(path: string): string {
  return path.replace(/[/\\]+/g, "/");
}
