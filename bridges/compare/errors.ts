// Two errors that are yet to get their pages from the same code are compared by what that code can go by.
import { attempt, errorPageText, errorStatus } from "../../lib/errors/thrown.js";
import { type Comparison, pick, type Sides } from "./comparison.js";
import { parseExactly } from "./exact-json.js";
import type { Failure } from "./outcome.js";

/** Fields that say how to answer, and are compared by their effect. */
const OF_THE_PAGE = ["status", "statusCode", "expose", "headers", "headerSent", "name", "message"];

export function compareErrors(comparison: Comparison, failures: Sides<Failure>): void {
  const errors = pick(failures, ({ error }) => error);
  const { legacy: was, ratpack: is } = errors;
  const { page } = failures.legacy;
  const statuses = pick(errors, (error) => errorStatus(error) ?? 500);
  if (statuses.legacy !== statuses.ratpack) {
    comparison.addUnlessUnsteady({ at: "status", legacy: statuses.legacy, ratpack: statuses.ratpack }, statuses);
  } else if (className(was) !== className(is) && !(errorStatus(was) && errorStatus(is))) {
    // Without a status, its class is all that code further out has to go by.
    comparison.add({ at: "error", legacy: was, ratpack: is });
  } else if (page === errorPageText(was)) {
    comparison.texts("error", pick(errors, errorPageText), errors);
  } else if (page !== undefined) {
    compareWhatShows(comparison, errors, page);
  }
}

/** Code further out made a page of its own. What that showed of the old error, it would show of the new. */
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
function className({ constructor: maker }: Error): string {
  return Reflect.get(globalThis, maker.name) === maker ? "Error" : maker.name;
}

/** What has no JSON form was on no page. */
function ownFields(error: Error): Record<string, unknown> {
  const fields = Object.entries(error).filter(([key]) => !OF_THE_PAGE.includes(key));
  return (attempt(() => parseExactly(JSON.stringify(Object.fromEntries(fields)))) ?? {}) as Record<string, unknown>;
}
