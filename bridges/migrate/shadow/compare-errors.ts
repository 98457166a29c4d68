// Two errors that leave the link get their pages from the same code. So they are compared as errors, by what
// that code shows of them.
import { STATUS_CODES } from "node:http";
import { errorPageText, errorStatus } from "../../../lib/errors/thrown.js";
import { copyHeaders, HeaderMap } from "../../../lib/headers/headers.js";
import { compareJson, parseExactly } from "./compare-json.js";
import type { Mismatch } from "./difference.js";
import { CappedBody, type Failure, MISS, type Miss, type Sample } from "./outcome.js";

/** The page that Express ends with. It has the name of the status, or outside production the error's stack. */
const EXPRESS_PAGE =
  /^<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n<title>Error<\/title>.*<pre>(.*)<\/pre>/s;

/** Fields that say how to answer, and are compared by their effect. */
const OF_THE_PAGE = ["status", "statusCode", "expose", "headers", "headerSent", "name", "message"];

/** What Express's own page says of the error or the miss behind it, which never comes back to the link. */
export function expressPageOf(sample: Sample, body: Buffer | undefined): Failure | Miss | undefined {
  const { status, headers } = sample;
  if (status < 400 || String(headers.getHeader("content-security-policy")) !== "default-src 'none'") return undefined;
  // The answer to HEAD has no body to go by.
  const text = body?.length === 0 ? "" : EXPRESS_PAGE.exec(String(body))?.[1];
  if (text === undefined) return undefined;
  if (status === 404 && /^Cannot [A-Z]+ /.test(text)) return MISS;
  const [lines = ""] = text.split("<br> &nbsp; &nbsp;at ");
  const isHidden = text === "" || text === STATUS_CODES[status];
  const message = isHidden ? "" : unescapeHtml(lines).replace(/^[\w$]+(?: \[\w+\])?(?:: |$)/, "");
  const error = Object.assign(new Error(message), { status });
  return { kind: "error", error, headers, shows: isHidden ? "status" : "message" };
}

/** The page that Koa, and ratpack itself, make of an error. */
export function plainPageOf({ error, headers }: Failure): Sample {
  const text = errorPageText(error);
  const body = new CappedBody(Number.POSITIVE_INFINITY);
  body.add(text);
  body.isComplete = true;
  const own = new HeaderMap({ "content-type": "text/plain; charset=utf-8" });
  return {
    kind: "response",
    status: errorStatus(error) ?? 500,
    headers: copyHeaders(own, copyHeaders(headers, new HeaderMap())),
    body,
  };
}

/** `page` is the body that the client got for the old error. With none, as for HEAD, only the status could show. */
export function compareErrors(
  old: Failure,
  next: Failure,
  page: Buffer | undefined,
  ignored: readonly RegExp[],
): Mismatch[] {
  const [was, is] = [old.error, next.error];
  const [oldStatus, newStatus] = [errorStatus(was) ?? 500, errorStatus(is) ?? 500];
  if (oldStatus !== newStatus) return [{ at: "status", legacy: oldStatus, ratpack: newStatus }];
  const differ = [{ at: "error", legacy: was, ratpack: is }];
  if (old.shows) return old.shows === "message" && was.message !== is.message ? differ : [];

  // Without a status, its class is all that code further out has to go by.
  const isBuiltIn = ({ constructor: maker }: Error): boolean => /\[native code\]/.test(String(maker));
  const isOtherClass = was.constructor.name !== is.constructor.name && !(isBuiltIn(was) && isBuiltIn(is));
  if (isOtherClass && !(errorStatus(was) && errorStatus(is))) return differ;
  if (!page) return [];
  if (String(page) === errorPageText(was)) return errorPageText(was) === errorPageText(is) ? [] : differ;

  // Code further out made a page of its own. What that showed of the old error, it would show of the new.
  const shows = (value: unknown): boolean =>
    page.includes(JSON.stringify(value).replace(/^"|"$/g, "")) || page.includes(String(value));
  if (was.message !== is.message && (shows(was.message) || errorPageText(was) !== errorPageText(is))) return differ;
  if (was.name !== is.name && page.includes(`"${was.name}"`)) return differ;
  const fields = compareJson(fieldsOf(was), fieldsOf(is), ignored, "error");
  return fields.filter(({ legacy }) => legacy === undefined || shows(legacy));
}

function fieldsOf(error: Error): unknown {
  try {
    return parseExactly(
      JSON.stringify(Object.fromEntries(Object.entries(error).filter(([key]) => !OF_THE_PAGE.includes(key)))),
    );
  } catch {
    return {}; // What has no JSON form was on no page.
  }
}

function unescapeHtml(text: string): string {
  const signs: Record<string, string> = {
    "<br>": "\n",
    "&nbsp;": " ",
    "&lt;": "<",
    "&gt;": ">",
    "&quot;": '"',
    "&#39;": "'",
    "&amp;": "&",
  };
  return text.replace(/<br>|&#?\w+;/g, (sign) => signs[sign] ?? sign);
}
