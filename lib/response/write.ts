import type { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { allowsBody, isWhole, payloadOf } from "../http/body.js";
import { isClosed, isWritable } from "../http/closing.js";
import { dropHeaders } from "../http/headers.js";
import { asError } from "../http/http-error.js";
import { pump } from "../http/pump.js";
import { BODY_HEADERS } from "./body-headers.js";
import { errorPage, isUnexpected } from "./error-page.js";
import { addTrailers, isAwaitedEarly, stageHead } from "./head.js";
import type { Reply } from "./reply.js";
import { endWith, writePlainHead } from "./shortcuts.js";

/** Where a response goes. */
export interface Destination {
  readonly out: ServerResponse;
  /** Whether the client asked with HEAD, whatever a link made of the method since. */
  readonly isHead: boolean;
  /** Whether foreign code has the response too, and may read its headers back. */
  readonly isShared: boolean;
  logError(error: unknown): void;
}

/** Writes a response, or only its body if the head has gone. Never throws. */
export function write(to: Destination, reply: Reply): void {
  if (reply.origin === "foreign" || !isWritable(to.out)) return;
  try {
    send(to, reply);
  } catch (error) {
    writeError(to, error);
  }
}

/** Answers with an error page, or breaks off a response that has begun. Never throws. */
export function writeError(to: Destination, error: unknown): void {
  const { out } = to;
  try {
    if (out.headersSent || isUnexpected(error)) to.logError(error);
    if (!isWritable(out)) return;
    if (out.headersSent) {
      // On the next turn, so that what was written is not lost in Node's corked buffer.
      setImmediate(() => out.destroy(asError(error)));
    } else {
      dropHeaders(out, [...BODY_HEADERS, "trailer"]);
      send(to, errorPage(error));
    }
  } catch (another) {
    to.logError(another);
    out.destroy(asError(another));
  }
}

function send(to: Destination, reply: Reply): void {
  const { out } = to;
  if (out.headersSent && out.statusCode !== reply.status) {
    throw new Error(
      `A response of ${reply.status} cannot follow the ${out.statusCode} that middleware has begun to send`,
    );
  }
  const payload = allowsBody(reply.status) ? payloadOf(reply.body) : "";
  if (isWhole(payload) && !reply.trailers) {
    if (!out.headersSent && (to.isShared || !writePlainHead(out, reply, payload))) {
      stageHead(out, reply);
      if (!to.isHead || payload.length > 0 || isMeasured(out, reply)) stageLength(out, payload);
    }
    endWith(out, payload);
  } else if (to.isHead) {
    if (!out.headersSent) stageHead(out, reply);
    out.end();
  } else {
    sendStream(out, reply, isWhole(payload) ? Readable.from([payload]) : payload).catch((error) => {
      if (!isClosed(out)) writeError(to, error);
    });
  }
}

/** Whether an empty answer to HEAD has an empty body, and not one that was left out. */
function isMeasured(out: ServerResponse, reply: Reply): boolean {
  return reply.origin !== "verbatim" && !out.hasHeader("content-length");
}

function stageLength(out: ServerResponse, payload: string | Buffer): void {
  if (out.statusCode === 204) dropHeaders(out, ["content-length", "transfer-encoding"]);
  if (out.statusCode === 204 || out.statusCode === 304) return;
  dropHeaders(out, ["transfer-encoding"]);
  out.setHeader("Content-Length", Buffer.byteLength(payload));
}

async function sendStream(out: ServerResponse, reply: Reply, chunks: AsyncIterable<unknown>): Promise<void> {
  const begin = (): void => {
    if (out.headersSent) return;
    stageHead(out, reply);
    if (reply.trailers) dropHeaders(out, ["content-length"]); // HTTP/1.1 has trailers only after chunks.
  };
  if (isAwaitedEarly(out, reply)) {
    begin();
    out.flushHeaders();
  }
  await pump(chunks, out, begin);
  if (!isWritable(out)) return;
  if (reply.trailers) addTrailers(out, reply.trailers);
  out.end();
}
