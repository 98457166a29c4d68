import { impliedType } from "../http/body.js";
import { dropHeaders, HeaderMap } from "../http/headers.js";
import { asError, headersOf, pageTextOf, statusOf } from "../http/http-error.js";
import { Reply } from "./reply.js";

/** The response to an error that no link recovered. */
export function errorPage(thrown: unknown): Reply {
  const error = asError(thrown);
  const status = statusOf(error);
  // Without a status, `headers` may be those of some failed request to another server.
  const headers = status ? headersOf(error) : new HeaderMap();
  const text = pageTextOf(error);
  dropHeaders(headers, ["content-length", "content-encoding"]);
  if (!headers.hasHeader("content-type")) headers.setHeader("Content-Type", impliedType(text) as string);
  headers.setHeader("X-Content-Type-Options", "nosniff"); // The message may repeat the client's text.
  return new Reply(status ?? 500, text, headers);
}
