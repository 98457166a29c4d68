// Compares the route patterns of Express 4, Express 5, @koa/router and ratpack. Whether a request matches a pattern is
// never decided here: its router is asked.
import { remembered } from "../../../lib/functions.js";

/** Stands for a part of a pattern that cannot be read, which may be any number of segments. */
export const UNKNOWN = "…";

const MAX_FORMS = 32;

/**
 * Expands a pattern into one form for each choice of its optional parts, in Express 5's syntax and without Express 4's
 * constraints. A form can also be passed to a router as a path, in which `:id` matches a param and no literal.
 */
export const toForms = remembered((pattern): readonly string[] => {
  const plain = pattern
    .replace(/(?<=:\w+)\((?:[^()]|\([^()]*\))*\)/g, (constraint) => (/^\(\.?[*+]\)$/.test(constraint) ? "+" : ""))
    .replace(/([/.]?:\w+)\?/g, "{$1}")
    .replace(/:\w+[*+]|\(\.\*\)/g, "*");
  let forms = [plain];
  for (const group = /\{([^{}]*)\}/; forms.some((form) => group.test(form)); ) {
    forms = [...new Set(forms.flatMap((form) => [form.replace(group, "$1"), form.replace(group, "")]))].slice(
      0,
      MAX_FORMS,
    );
  }
  return forms.map((form) => form.replace(/\\(\W)/g, "$1") || "/");
});

/** The segments of each form in lower case, without the names of params. Cached, since a report compares all pairs. */
const toShapes = remembered((pattern) =>
  toForms(pattern).map((form) => form.toLowerCase().split("/").filter(Boolean).map(toShape)),
);

function toShape(segment: string): string {
  if (/[()[\]?+|^…]/.test(segment)) return UNKNOWN;
  return segment.includes("*") ? "*" : segment.replace(/:\w+/g, ":");
}

export function isReadable(pattern: string): boolean {
  return toShapes(pattern).every((shape) => !shape.includes(UNKNOWN));
}

/** Whether each segment is a word or a whole param, which every router reads alike. */
export function isPlain(pattern: string): boolean {
  return /^(?:\/(?:[\w-]+|:\w+))*\/?$/.test(pattern);
}

/** Whether two patterns differ at most in spelling, or in optional parts. */
export function haveSameShape(one: string, other: string): boolean {
  const isEqual = (a: string[], b: string[]): boolean =>
    a.length === b.length && a.every((segment, at) => segment === b[at]);
  return toShapes(one).some((a) => toShapes(other).some((b) => isEqual(a, b))) && isReadable(one);
}

/** Whether a pattern with an unknown part equals `other` in every part that can be read. */
export function mayHaveShape(pattern: string, other: string): boolean {
  const fits = ([head, ...rest]: string[], segments: string[]): boolean => {
    if (head === UNKNOWN) return [...segments, ""].some((_segment, at) => fits(rest, segments.slice(at)));
    return head === segments[0] && (head === undefined || fits(rest, segments.slice(1)));
  };
  return toShapes(pattern).some((shape) => toShapes(other).some((segments) => fits(shape, segments)));
}

/** Whether some path could match both. If `one` is a prefix, whether some path under it could match `other`. */
export function mayOverlap(one: string, other: string, isPrefix: boolean): boolean {
  const isOpen = (segment: string | undefined): boolean => segment === "*" || segment === UNKNOWN;
  const overlap = ([a, ...restOfOne]: string[], [b, ...restOfOther]: string[]): boolean => {
    if (a === undefined) return isPrefix || b === undefined || b === UNKNOWN;
    if (b === undefined) return a === UNKNOWN && restOfOne.length === 0;
    if (isOpen(a)) return isPrefix || isOpen(b) || endAlike(restOfOne, [b, ...restOfOther]);
    if (isOpen(b)) return isPrefix || endAlike(restOfOther, [a, ...restOfOne]);
    return segmentsOverlap(a, b) && overlap(restOfOne, restOfOther);
  };
  const endAlike = (end: string[], whole: string[]): boolean =>
    end.some(isOpen) || whole.some(isOpen) || overlap(end, whole.slice(Math.max(0, whole.length - end.length)));
  return toShapes(one).some((a) => toShapes(other).some((b) => overlap(a, b)));
}

/** The text that every path which matches starts with, in lower case. */
export const literalStart = remembered((pattern) =>
  (/^[\w/-]*(?=\/|$)/.exec(pattern)?.[0] ?? "").toLowerCase().replace(/\/$/, ""),
);

/** A param may have literal text before and after it. */
function segmentsOverlap(a: string, b: string): boolean {
  const fits = (withParam: string, literal: string): boolean =>
    literal.startsWith(withParam.slice(0, withParam.indexOf(":"))) &&
    literal.endsWith(withParam.slice(withParam.lastIndexOf(":") + 1));
  if (a.includes(":")) return b.includes(":") || fits(a, b);
  return b.includes(":") ? fits(b, a) : a === b;
}
