// An error as problem details (RFC 9457).
import { STATUS_CODES } from "node:http";

export const PROBLEM_TYPE = "application/problem+json";

/** One issue of a schema, as a client gets it. */
export interface FieldError {
  readonly in: string;
  readonly path: readonly (string | number)[];
  readonly message: string;
}

/** Those of each 400 that a schema caused. */
export const FIELD_ERRORS = new WeakMap<Error, readonly FieldError[]>();

export function problemText(status: number, detail = "", errors?: readonly FieldError[]): string {
  const title = STATUS_CODES[status] ?? String(status);
  return JSON.stringify({ title, status, detail: detail === "" || detail === title ? undefined : detail, errors });
}
