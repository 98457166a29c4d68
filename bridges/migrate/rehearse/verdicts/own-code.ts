// A route's own code is the functions that only its old side runs, or only its new.
import type { Coverage, Gap } from "../run/messages.js";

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

export function findOwnCode(old: Coverage, next: Coverage): Coverage {
  const onlyIn = (side: string, own: Coverage, other: Coverage): [string, Gap[]][] =>
    [...own].flatMap(([name, gaps]) => (other.has(name) ? [] : [[`${side} ${name}`, gaps]]));
  return new Map([...onlyIn("new", next, old), ...onlyIn("old", old, next)]);
}

/**
 * Routes may have the same own code on both sides, as a PUT and a PATCH often do. What ran for one of those `others` was compared there.
 */
export function listUnreached(own: Coverage, others: readonly Coverage[]): Unreached[] {
  const alike = others.filter((other) => other.size === own.size && [...own.keys()].every((name) => other.has(name)));
  const gaps = [...alike.reduce(addCoverage, new Map(own)).values()].flat();
  const lines = new Map(gaps.map(({ file, line }) => [`${file}:${line}`, { file, line }]));
  return [...lines.values()].sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line);
}

function overlap(one: Gap, other: Gap): Gap[] {
  const later = one.start > other.start ? one : other;
  const end = Math.min(one.end, other.end);
  return later.start < end ? [{ ...later, end }] : [];
}
