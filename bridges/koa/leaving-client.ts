// Koa reports an error when a client leaves a stream, which is how every event stream ends. For a stream that native or
// Express code gave, that is no error, as it is none in any other placement.

import type { Readable } from "node:stream";
import type Koa from "koa";
import { asError, readField } from "../../lib/errors/thrown.js";
import { wrapMethod } from "../../lib/functions/wrap-method.js";
import { hasClientLeft } from "../shared/ending.js";

/** From the socket, from Node's `pipeline`, and from a source that was given `req.signal`. */
const CODES: unknown[] = [
  "ECONNRESET",
  "EPIPE",
  "ERR_STREAM_PREMATURE_CLOSE",
  "ERR_STREAM_UNABLE_TO_PIPE",
  "ABORT_ERR",
];

export function ignoreLeavingClient(ctx: Koa.Context, body: Readable): void {
  wrapMethod(ctx, "onerror", ([error], onerror) => {
    const isOfLeaving = error === body.errored || CODES.includes(readField(asError(error), "code"));
    return isOfLeaving && hasClientLeft(ctx.res) ? undefined : onerror(error);
  });
}
