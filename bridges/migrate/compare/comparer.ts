// Decides whether two outcomes of a request look the same to a client, and have the same side effects. Shadows and
// rehearsals both use it.

import { attempt, errorPageText, errorStatus } from "../../../lib/http/errors/thrown.js";
import { compareBodies, decoded } from "./bodies.js";
import { Comparison, pick, type SecondRun, type Sides } from "./comparison.js";
import { parseExactly } from "./exact-json.js";
import { checkEtag, compareHeaders } from "./headers.js";
import { type Ignore, IgnoreRules } from "./ignore.js";
import { type Answer, differs, type Failure, type Outcome, skipped, type Verdict } from "./outcome.js";

interface CompareOptions {
  /** The response to HEAD has no body to compare. */
  readonly isHead?: boolean;
  /** Whether a 200 that has lost its `ETag` differs. */
  readonly needsEtag?: boolean;
  readonly second?: SecondRun | undefined;
}

/** Error fields that control the error page. They are compared by their effect on it. */
const PAGE_FIELDS = ["status", "statusCode", "expose", "headers", "headerSent", "name", "message"];

export class Comparer {
  readonly #ignore: IgnoreRules;
  readonly #maxBytes: number;

  constructor(ignore: Ignore, maxBytes: number) {
    this.#ignore = new IgnoreRules(ignore);
    this.#maxBytes = maxBytes;
  }

  async compare(
    legacy: Outcome,
    ratpack: Outcome,
    { isHead, needsEtag, second }: CompareOptions = {},
  ): Promise<Verdict> {
    const outcomes = { legacy, ratpack, again: second?.outcome ?? legacy };
    if (second && outcomes[second.side].kind !== second.outcome.kind) return skipped("unsteady answer");
    if (legacy.kind !== ratpack.kind) {
      const errors = pick(outcomes, (outcome) => (outcome.kind === "error" ? outcome.error : undefined));
      return differs({ at: "error", legacy: errors.legacy, ratpack: errors.ratpack });
    }
    const comparison = new Comparison(outcomes, this.#ignore, second);
    if (legacy.kind === "response") {
      await this.#compareAnswers(comparison, outcomes as Sides<Answer>, isHead);
      if (needsEtag) checkEtag(comparison, outcomes as Sides<Answer>);
    } else {
      compareErrors(comparison, outcomes as Sides<Failure>);
      if (comparison.verdict.kind !== "differs") compareHeaders(comparison, outcomes, "error");
    }
    for (const name of Object.keys({ ...legacy.effects, ...ratpack.effects })) {
      comparison.values(
        name,
        pick(outcomes, ({ effects }) => effects?.[name] ?? {}),
      );
    }
    return comparison.verdict;
  }

  async #compareAnswers(comparison: Comparison, answers: Sides<Answer>, isHead = false): Promise<void> {
    const statuses = pick(answers, ({ status }) => status);
    if (statuses.legacy !== statuses.ratpack) {
      comparison.addUnlessUnsteady({ at: "status", legacy: statuses.legacy, ratpack: statuses.ratpack }, statuses);
    }
    const both = [answers.legacy, answers.ratpack];
    const isRedirect = both.every(
      ({ status, headers }) => status >= 300 && status < 400 && headers.hasHeader("location"),
    );
    const isErrorPage = both.every(({ status }) => status >= 400);
    compareHeaders(comparison, answers, isRedirect ? "redirect" : isErrorPage ? "error page" : "response");
    if (isHead || isRedirect) return;
    const [legacy, ratpack] = [
      await decoded(answers.legacy, this.#maxBytes),
      await decoded(answers.ratpack, this.#maxBytes),
    ];
    const again = comparison.hasSecondRun ? await decoded(answers.again, this.#maxBytes) : legacy;
    compareBodies(comparison, { legacy, ratpack, again }, this.#maxBytes);
  }
}

/** Compares two errors that the same code will make pages of, by the parts that such code can use. */
function compareErrors(comparison: Comparison, failures: Sides<Failure>): void {
  const errors = pick(failures, ({ error }) => error);
  const { legacy: was, ratpack: is } = errors;
  const { page } = failures.legacy;
  const statuses = pick(errors, (error) => errorStatus(error) ?? 500);
  if (statuses.legacy !== statuses.ratpack) {
    comparison.addUnlessUnsteady({ at: "status", legacy: statuses.legacy, ratpack: statuses.ratpack }, statuses);
  } else if (className(was) !== className(is) && !(errorStatus(was) && errorStatus(is))) {
    // Without a status, an outer error handler can tell errors apart only by their class.
    comparison.add({ at: "error", legacy: was, ratpack: is });
  } else if (page === errorPageText(was)) {
    comparison.texts("error", pick(errors, errorPageText), errors);
  } else if (page !== undefined) {
    compareWhatShows(comparison, errors, page);
  }
}

/** An outer error handler made its own page. Compares the parts of the errors that the page showed for the old one. */
function compareWhatShows(comparison: Comparison, errors: Sides<Error>, page: string): void {
  const shows = (value: unknown): boolean =>
    page.includes(String(value)) || page.includes(`${attempt(() => JSON.stringify(value))}`.replace(/^"|"$/g, ""));
  const { name, message } = errors.legacy;
  comparison.texts("error", pick(errors, shows(message) ? (error) => error.message : errorPageText), errors);
  if (page.includes(`"${name}"`))
    comparison.texts(
      "error",
      pick(errors, (error) => error.name),
      errors,
    );
  const fields = pick(errors, ownFields);
  for (const key of new Set([...Object.keys(fields.legacy), ...Object.keys(fields.ratpack)])) {
    const values = pick(fields, (all) => all[key]);
    if (values.legacy === undefined || typeof values.legacy === "object" || shows(values.legacy))
      comparison.values(`error.${key}`, values);
  }
}

/** JavaScript's own classes, such as `TypeError`, count as one. */
function className({ constructor: errorClass }: Error): string {
  return Reflect.get(globalThis, errorClass.name) === errorClass ? "Error" : errorClass.name;
}

/** The error's own fields as JSON. A field with no JSON form cannot have been on a page. */
function ownFields(error: Error): Record<string, unknown> {
  const fields = Object.entries(error).filter(([key]) => !PAGE_FIELDS.includes(key));
  return (attempt(() => parseExactly(JSON.stringify(Object.fromEntries(fields)))) ?? {}) as Record<string, unknown>;
}
