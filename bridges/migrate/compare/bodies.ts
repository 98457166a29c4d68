// Decodes and compares the bodies of two responses: as JSON, as text or as bytes.

import { isUtf8 } from "node:buffer";
import { promisify } from "node:util";
import zlib from "node:zlib";
import { inflate } from "../../../lib/http/body/inflate.js";
import { isExpressPage } from "../../shared/frameworks.js";
import { type Comparison, pick, type Sides } from "./comparison.js";
import { parseExactly } from "./exact-json.js";
import type { Answer } from "./outcome.js";

const { zstdDecompress } = zlib as { zstdDecompress?: typeof zlib.brotliDecompress };
/** `undefined` before Node 22.15. */
export const unzstd = zstdDecompress && promisify(zstdDecompress);

/**
 * Returns the response with its body decoded. A body that cannot be decoded is kept, since its bytes may still match.
 */
export async function decoded(answer: Answer, maxBytes: number): Promise<Answer> {
  const { body: sent, headers } = answer;
  const encoding = headers.getHeader("content-encoding");
  if (typeof sent === "string" || !encoding) return answer;
  const isTooLarge = ({ status, code }: { status?: number; code?: string }): boolean =>
    status === 413 || code === "ERR_BUFFER_TOO_LARGE";
  const body = await decodeBody(sent, String(encoding), maxBytes).catch((error) =>
    isTooLarge(error) ? "too large" : sent,
  );
  return { ...answer, body };
}

export async function decodeBody(sent: Buffer, encoding: string, maxOutputLength: number): Promise<Buffer> {
  return encoding === "zstd" && unzstd ? unzstd(sent, { maxOutputLength }) : inflate(sent, encoding, maxOutputLength);
}

/** Takes responses that have been decoded. */
export function compareBodies(comparison: Comparison, answers: Sides<Answer>, maxBytes: number): void {
  const bodies = pick(answers, ({ body }) => body);
  const { legacy, ratpack } = bodies;
  if (typeof legacy !== "string" && typeof ratpack !== "string" && legacy.equals(ratpack)) return;
  const shown = pick(bodies, (body) =>
    typeof body === "string" ? `more than ${maxBytes} bytes` : isUtf8(body) ? `${body}` : body,
  );
  const finding = { at: "body", legacy: shown.legacy, ratpack: shown.ratpack };
  if (typeof legacy === "string" || typeof ratpack === "string") {
    // Whitespace alone cannot put one body over the limit and the other under half of it.
    const isSmall = (body: Answer["body"]): boolean => typeof body !== "string" && body.length * 2 <= maxBytes;
    if (legacy === "unfinished" || ratpack === "unfinished") comparison.doubt("unfinished body");
    else if (isSmall(legacy) || isSmall(ratpack)) comparison.add(finding);
    else comparison.doubt("large body");
  } else {
    const json = pick(answers, parseJsonBody);
    const isText = typeof shown.legacy === "string" && typeof shown.ratpack === "string";
    const texts = pick(answers, bodyText);
    if (isText && comparison.ignore.strip(texts.legacy) === comparison.ignore.strip(texts.ratpack)) return;
    if (json.legacy !== undefined && json.ratpack !== undefined) comparison.values("$", json);
    else if (isText) comparison.texts("body", texts);
    else
      comparison.addUnlessUnsteady(
        finding,
        pick(bodies, (body) => body.toString("latin1")),
      );
  }
}

function parseJsonBody({ headers, body }: Answer): unknown {
  return /\bjson\b/i.test(String(headers.getHeader("content-type"))) ? parseExactly(String(body)) : undefined;
}

/** Outside production, Express's page shows the stack. The error's class name is ignored, as the frames are. */
function bodyText({ headers, body }: Answer): string {
  return isExpressPage(headers) ? String(body).replace(/<pre>\w*Error(?: \[\w+\])?\b/, "<pre>Error") : String(body);
}
