// Applies the app options `json`, `etag` and `problemDetails` to a response just before it is written, and builds error
// pages.
import { type ServerResponse, STATUS_CODES } from "node:http";
import { toJson } from "../body/json.js";
import { allowsBody, bodyKind, impliedType, isWhole, toPayload } from "../body/kinds.js";
import { FIELD_ERRORS, PROBLEM_TYPE, problemText } from "../errors/http-error.js";
import { asError, errorHeaders, errorPageText, errorStatus } from "../errors/thrown.js";
import { entityTag, isFresh } from "../headers/conditional.js";
import { dropHeaders, HeaderMap } from "../headers/headers.js";
import { type Format, Reply } from "./reply.js";

/** Returns the response with its app's format applied. `reply` itself is not modified. */
export function formatted(reply: Reply, res: ServerResponse): Reply {
  const { format } = reply;
  if (format?.problemDetails && reply.origin === "status" && reply.status >= 400) return toProblem(reply);
  if (!format || reply.origin !== "link" || !allowsBody(reply.status)) return reply;
  const result = reply.copy();
  const added = new HeaderMap();
  const header = (name: string): unknown => reply.ownHeaders()?.getHeader(name) ?? res.getHeader(name);
  result.format = undefined;

  if (bodyKind(reply.body) === "json") {
    result.body = toJson(reply.body, format);
    if (!header("content-type")) added.setHeader("Content-Type", impliedType(reply.body) as string);
  }
  if (format.etag && !res.headersSent) {
    const payload = ["text", "bytes"].includes(bodyKind(result.body)) ? toPayload(result.body) : undefined;
    if (payload !== undefined && isWhole(payload) && !header("etag")) added.setHeader("ETag", entityTag(payload));
    const validators = { etag: added.getHeader("etag") ?? header("etag"), lastModified: header("last-modified") };
    if (reply.status < 300 && isFresh(res.req, validators)) result.status = 304;
  }
  result.addHeaders(added);
  if (result.status === 304) {
    for (const store of [res, result.ownHeaders() ?? res]) dropHeaders(store, ["content-type", "content-length"]);
  }
  return result;
}

/**
 * Runs only at write time, so that middleware still sees an unhandled request. A link may have replaced the body by
 * then.
 */
function toProblem(reply: Reply): Reply {
  if (reply.body !== STATUS_CODES[reply.status]) return reply;
  const result = reply.copy();
  result.body = problemText(reply.status);
  result.format = undefined;
  result.addHeaders(new HeaderMap({ "Content-Type": PROBLEM_TYPE }));
  return result;
}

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
