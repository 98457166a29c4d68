import { impliedType } from "../body/kinds.js";
import { asError, errorHeaders, errorPageText, errorStatus } from "../errors/thrown.js";
import { dropHeaders, HeaderMap } from "../headers/headers.js";
import { Reply } from "./reply.js";

/** The response to an error that no link recovered. */
export function errorPage(thrown: unknown): Reply {
  const error = asError(thrown);
  const status = errorStatus(error);
  // Without a status, `headers` may be those of some failed request to another server.
  const headers = status ? errorHeaders(error) : new HeaderMap();
  const text = errorPageText(error);
  dropHeaders(headers, ["content-length", "content-encoding"]);
  if (!headers.hasHeader("content-type")) headers.setHeader("Content-Type", impliedType(text) as string);
  headers.setHeader("X-Content-Type-Options", "nosniff"); // The message may repeat the client's text.
  return new Reply(status ?? 500, text, headers);
}
