import { impliedType } from "../body/kinds.js";
import { FIELD_ERRORS, PROBLEM_TYPE, problemText } from "../errors/problem.js";
import { asError, errorHeaders, errorPageText, errorStatus } from "../errors/thrown.js";
import { dropHeaders, HeaderMap } from "../headers/headers.js";
import { type Format, Reply } from "./reply.js";

/** The response to an error that no link recovered. */
export function errorPage(thrown: unknown, format?: Format): Reply {
  const error = asError(thrown);
  const status = errorStatus(error);
  // Without a status, `headers` may be those of some failed request to another server.
  const headers = status ? errorHeaders(error) : new HeaderMap();
  const isProblem = format?.problemDetails && !headers.hasHeader("content-type");
  const text = isProblem
    ? problemText(status ?? 500, errorPageText(error), FIELD_ERRORS.get(error))
    : errorPageText(error);
  dropHeaders(headers, ["content-length", "content-encoding"]);
  if (!headers.hasHeader("content-type"))
    headers.setHeader("Content-Type", isProblem ? PROBLEM_TYPE : (impliedType(text) as string));
  headers.setHeader("X-Content-Type-Options", "nosniff"); // The message may repeat the client's text.
  return new Reply(status ?? 500, text, headers);
}
