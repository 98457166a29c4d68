import type { StandardSchemaV1 } from "@standard-schema/spec";
import { HttpError } from "../errors/http-error.js";
import { isTooNested } from "./nesting.js";

// Each issue repeats the keys above it, so a full list could be thousands of times the size of the request.
const MAX_ISSUES = 100;
const MAX_LINE = 200;

/** Control characters, line separators and lone halves of surrogate pairs. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Cs}]/gu;

/** The schema's output, or a 400 that lists the issues and has them as its `cause`. `subject` begins the message. */
export async function checkSchema(
  value: unknown,
  schema: StandardSchemaV1,
  subject = "The request body",
): Promise<unknown> {
  const standard = schema?.["~standard"];
  if (!standard) throw new TypeError(`${subject} is checked with a Standard Schema, such as one from zod or valibot`);
  if (isTooNested(value)) throw uncheckable(subject);
  try {
    const result = await standard.validate(value);
    if (!result.issues) return result.value;
    // This is inside the `try` because some libraries only write a message when it is read.
    throw new HttpError(400, [`${subject} is not valid:`, ...describeIssues(result.issues)].join("\n"), {
      cause: result.issues,
    });
  } catch (cause) {
    throw isOverflow(cause) ? uncheckable(subject) : cause;
  }
}

/** Its `cause` is a list of issues, like that of any other refusal. */
function uncheckable(subject: string): HttpError {
  const message = "It is nested too deeply, or is too large, to be checked";
  return new HttpError(400, `${subject} is not valid:\n${message}`, { cause: [{ message }] });
}

/** Whether the stack ran out, or a text grew past the longest string. Any other error is the schema's own. */
function isOverflow(error: unknown): boolean {
  return error instanceof RangeError && /^(?:Maximum call stack size|Invalid string length)/.test(error.message);
}

function describeIssues(issues: readonly StandardSchemaV1.Issue[]): string[] {
  const lines: string[] = [];
  for (const issue of issues) if (lines.push(describe(issue)) === MAX_ISSUES) break;
  const leftOut = issues.length - lines.length;
  if (leftOut > 0) lines.push(`and ${leftOut} more ${leftOut === 1 ? "issue" : "issues"}`);
  return lines;
}

function describe({ path = [], message }: StandardSchemaV1.Issue): string {
  const keys: string[] = [];
  let length = 0;
  for (const part of path) {
    const key = String(typeof part === "object" && part !== null ? part.key : part).slice(0, MAX_LINE + 1);
    keys.push(key);
    length += key.length + 1;
    if (length > MAX_LINE) break;
  }
  const reason = fit(String(message), MAX_LINE);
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
