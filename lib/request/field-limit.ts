import { HttpError } from "../errors/http-error.js";

/** A field costs far more than the two bytes that it takes to send one, so `bodyLimit` alone is no bound. */
export const DEFAULT_FIELD_LIMIT = 10_000;

export function tooManyFields(limit: number): HttpError {
  return new HttpError(413, `The form has more than ${limit} fields`);
}
