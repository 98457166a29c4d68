// Validates a value with a Standard Schema, limits its nesting, and reports issues as a 400.

import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isThenable } from "../../functions.js";
import { FIELD_ERRORS, type FieldError, HttpError } from "../errors/http-error.js";

// Each issue repeats the keys above it, so a full list could be thousands of times the size of the request.
const MAX_ISSUES = 100;
const MAX_LINE = 200;

/** Control characters, line separators and lone halves of surrogate pairs. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Cs}]/gu;

/** Makes a value fit a schema. */
export interface Converter {
  first(value: unknown): unknown;
  /**
   * Returns another value to try after these issues, or after a throw if `issues` is `undefined`. Returning the same
   * value ends the retries.
   */
  again(value: unknown, issues: readonly StandardSchemaV1.Issue[] | undefined): unknown;
}

type Result = StandardSchemaV1.Result<unknown>;

/** One try may uncover the next issue, as when a union's tag has to be read before its member is known. */
const MAX_TRIES = 4;

const UNCHECKABLE = [{ message: "It is nested too deeply, or is too large, to be checked" }];

/** Values down to this depth do not count toward `MAX_COST`, however many there are. */
const FREE_DEPTH = 16;
/** This allows one chain of about 360 levels, or 1,600 values at level 100. */
const MAX_COST = 16_000_000;
/** An object that is shared by many parents is visited once for each. */
const MAX_VISITS = 1_000_000;

/**
 * Returns the schema's output, or throws a 400 that lists the issues and has them as its `cause`. `subject` begins the
 * message. It returns a promise only if the schema does.
 */
export function checkSchema(
  value: unknown,
  schema: StandardSchemaV1,
  part: string,
  subject = "The request body",
  converter?: Converter,
): unknown {
  if (!schema?.["~standard"])
    throw new TypeError(`${subject} is checked with a Standard Schema, such as one from zod or valibot`);
  if (isTooNested(value)) throw refusal(part, subject, UNCHECKABLE);
  return validateValue(
    converter ? unlessTooDeep(part, subject, () => converter.first(value)) : value,
    schema,
    part,
    subject,
    converter,
  );
}

/** Like `checkSchema`, for a value that is known to be shallow and has had its first conversion. */
export function validateValue(
  value: unknown,
  schema: StandardSchemaV1,
  part: string,
  subject: string,
  converter: Converter | undefined,
  tries = 1,
): unknown {
  const tryAgain = (issues: Result["issues"], thrown?: unknown): unknown =>
    unlessTooDeep(part, subject, () => {
      const next = converter && tries < MAX_TRIES ? converter.again(value, issues) : value;
      // Some libraries only write a message when it is read, so that may overflow too.
      if (next === value) throw issues ? refusal(part, subject, issues) : thrown;
      return validateValue(next, schema, part, subject, converter, tries + 1);
    });
  let result: Result | PromiseLike<Result>;
  try {
    result = schema["~standard"].validate(value);
  } catch (thrown) {
    return tryAgain(undefined, thrown);
  }
  if (!isThenable(result)) return result.issues ? tryAgain(result.issues) : result.value;
  return Promise.resolve(result).then(
    (later) => (later.issues ? tryAgain(later.issues) : later.value),
    (thrown) => tryAgain(undefined, thrown),
  );
}

function unlessTooDeep(part: string, subject: string, work: () => unknown): unknown {
  try {
    return work();
  } catch (cause) {
    throw isOverflow(cause) ? refusal(part, subject, UNCHECKABLE) : cause;
  }
}

function refusal(part: string, subject: string, issues: readonly StandardSchemaV1.Issue[]): HttpError {
  const listed: FieldError[] = [];
  for (const issue of issues) if (listed.push({ in: part, ...shorten(issue) }) === MAX_ISSUES) break;
  const leftOut = issues.length - listed.length;
  const more = leftOut > 0 ? [`and ${leftOut} more ${leftOut === 1 ? "issue" : "issues"}`] : [];
  const error = new HttpError(400, [`${subject} is not valid:`, ...listed.map(describe), ...more].join("\n"), {
    cause: issues,
  });
  FIELD_ERRORS.set(error, listed);
  return error;
}

export function keyOf(part: PropertyKey | StandardSchemaV1.PathSegment): PropertyKey {
  return typeof part === "object" && part !== null ? part.key : part;
}

/** Whether the stack ran out, or a text grew past the longest string. Any other error is the schema's own. */
function isOverflow(error: unknown): boolean {
  return error instanceof RangeError && /^(?:Maximum call stack size|Invalid string length)/.test(error.message);
}

function shorten({ path = [], message }: StandardSchemaV1.Issue): Omit<FieldError, "in"> {
  const keys: (string | number)[] = [];
  let length = 0;
  for (const part of path) {
    const key = keyOf(part);
    keys.push(typeof key === "number" ? key : String(key).slice(0, MAX_LINE + 1));
    length += String(keys.at(-1)).length + 1;
    if (length > MAX_LINE) break;
  }
  return { path: keys, message: fit(String(message), MAX_LINE) };
}

function describe({ path: keys, message: reason }: FieldError): string {
  // A long key must leave room for the reason, and a long reason for the key.
  const place = fit(keys.join("."), Math.max(MAX_LINE / 2, MAX_LINE - reason.length - ": ".length));
  return place ? fit(`${place}: ${reason}`, MAX_LINE) : reason;
}

/** Makes a text one line of at most `limit` characters. Keys and messages alike may hold a client's line breaks. */
function fit(text: string, limit: number): string {
  const line = text.slice(0, limit + 1).replace(UNPRINTABLE, escapeCharacter);
  return line.length <= limit ? line : `${line.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

function escapeCharacter(character: string): string {
  return character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/**
 * Whether a value has too many deeply nested values to pass to a schema. zod copies an issue's path at every level, so
 * an issue costs the square of its depth. A few kilobytes of invalid values deep in a recursive schema would exhaust
 * the heap, and only a check beforehand can prevent that.
 */
export function isTooNested(value: unknown): boolean {
  if (!isContainer(value) || visitShallow(value, 1, MAX_VISITS) >= 0) return false;
  // Some parsers, such as YAML's, can return an object that contains itself.
  const seen = new Set<object>();
  let cost = 0;
  let parents = [value];
  for (let depth = 1; parents.length > 0; depth++) {
    const next: object[] = [];
    let count = 0;
    for (const parent of parents) {
      for (const item of Array.isArray(parent) ? parent : Object.values(parent)) {
        count++;
        if (!isContainer(item) || seen.has(item)) continue;
        seen.add(item);
        next.push(item);
      }
    }
    if (depth > FREE_DEPTH) cost += count * (depth ** 2 - FREE_DEPTH ** 2);
    if (cost > MAX_COST) return true;
    parents = next;
  }
  return false;
}

/**
 * A fast check that a value is shallow, as most are. Returns the visits left, or -1 if the value is too deep or too
 * large.
 */
function visitShallow(parent: object, depth: number, visits: number): number {
  if (depth > FREE_DEPTH) return -1;
  let left = visits;
  if (Array.isArray(parent)) {
    for (let at = 0; at < parent.length && left-- > 0; at++)
      if (isContainer(parent[at])) left = visitShallow(parent[at], depth + 1, left);
    return left;
  }
  for (const key in parent) {
    const item = (parent as Record<string, unknown>)[key];
    if (--left < 0) return -1;
    if (isContainer(item)) left = visitShallow(item, depth + 1, left);
  }
  return left;
}

function isContainer(value: unknown): value is object {
  return typeof value === "object" && value !== null && !ArrayBuffer.isView(value);
}
