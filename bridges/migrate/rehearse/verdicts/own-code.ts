// A route's own code is the functions that only its old side runs, or only its new.
import { isDeepStrictEqual } from "node:util";
import type { Coverage, Gap } from "../run/messages.js";

export interface OwnCode {
  readonly old: Coverage;
  readonly next: Coverage;
}

export interface Unreached {
  readonly file: string;
  readonly line: number;
}

/** A part of a function stays a gap only if it is one each time. */
export function addCoverage(coverage: Coverage, more: Coverage): Coverage {
  for (const [name, gaps] of more) {
    const known = coverage.get(name);
    coverage.set(name, known ? known.flatMap((one) => gaps.flatMap((other) => overlap(one, other))) : gaps);
  }
  return coverage;
}

export function findOwnCode(old: Coverage, next: Coverage): OwnCode {
  const onlyIn = (own: Coverage, other: Coverage): Coverage => new Map([...own].filter(([name]) => !other.has(name)));
  return { old: onlyIn(old, next), next: onlyIn(next, old) };
}

/** What ran for one of the `others` was compared there, if that has the same code on both sides. A PUT and a PATCH often do. */
export function listUnreached(own: OwnCode, others: readonly OwnCode[]): Unreached[] {
  const alike = others.filter((other) => hasSameCode(own, other));
  const gaps = (["next", "old"] as const).flatMap((side) => {
    const all = alike.reduce((code, other) => addCoverage(code, other[side]), new Map(own[side]));
    return [...own[side].keys()].flatMap((name) => all.get(name) ?? []);
  });
  const lines = new Map(gaps.map(({ file, line }) => [`${file}:${line}`, { file, line }]));
  return [...lines.values()].sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line);
}

/**
 * The old sides need only share the functions that have gaps. V8 stops reporting a function with none once it has optimised it,
 * so one that both sides call may seem to belong to the old side, which runs first.
 */
function hasSameCode(own: OwnCode, other: OwnCode): boolean {
  const oldWithGaps = [...own.old].filter(([, gaps]) => gaps.length > 0);
  return (
    oldWithGaps.length > 0 &&
    oldWithGaps.every(([name]) => other.old.has(name)) &&
    isDeepStrictEqual(new Set(own.next.keys()), new Set(other.next.keys()))
  );
}

function overlap(one: Gap, other: Gap): Gap[] {
  const later = one.start > other.start ? one : other;
  const end = Math.min(one.end, other.end);
  return later.start < end ? [{ ...later, end }] : [];
}
