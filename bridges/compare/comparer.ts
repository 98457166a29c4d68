// Decides whether two outcomes of a request are the same to a client, and leave the same behind. It does not know how
// they were had: shadows and rehearsals both use it.
import { compareBodies, decoded } from "./bodies.js";
import { Comparison, pick, type SecondRun, type Sides } from "./comparison.js";
import { compareErrors } from "./errors.js";
import { checkEtag, compareHeaders } from "./headers.js";
import { type Ignore, IgnoreRules } from "./ignore.js";
import { type Answer, differs, type Failure, type Outcome, skipped, type Verdict } from "./outcome.js";

export interface CompareOptions {
  /** The answer to HEAD has no body to compare. */
  readonly isHead?: boolean;
  /** Whether a 200 that has lost its `ETag` differs. */
  readonly needsEtag?: boolean;
  readonly second?: SecondRun | undefined;
}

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
