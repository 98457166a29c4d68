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

export function listUnreached(old: Coverage, next: Coverage): Unreached[] {
  const gapsOf = (own: Coverage, other: Coverage): Gap[] =>
    [...own].flatMap(([name, gaps]) => (other.has(name) ? [] : gaps));
  const lines = new Map(
    [...gapsOf(next, old), ...gapsOf(old, next)].map(({ file, line }) => [`${file}:${line}`, { file, line }]),
  );
  return [...lines.values()].sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line);
}

function overlap(one: Gap, other: Gap): Gap[] {
  const later = one.start > other.start ? one : other;
  const end = Math.min(one.end, other.end);
  return later.start < end ? [{ ...later, end }] : [];
}
