// Koa reports an error when a client leaves a stream, which is how every event stream ends. For a stream that native or
// Express code gave, that is no error, as it is none in any other placement.
import type { Readable } from "node:stream";
import type Koa from "koa";
import { hasClientLeft } from "../../lib/http/closing.js";
import { asError, fieldOf } from "../../lib/http/http-error.js";
import { patch } from "../../lib/http/patch.js";

/** From the socket, from Node's `pipeline`, and from a source that was given `req.signal`. */
const CODES: unknown[] = [
  "ECONNRESET",
  "EPIPE",
  "ERR_STREAM_PREMATURE_CLOSE",
  "ERR_STREAM_UNABLE_TO_PIPE",
  "ABORT_ERR",
];

export function ignoreLeavingClient(ctx: Koa.Context, body: Readable): void {
  const { onerror, res } = ctx;
  patch(ctx, "onerror", (error) => {
    const isOfLeaving = error === body.errored || CODES.includes(fieldOf(asError(error), "code"));
    return isOfLeaving && hasClientLeft(res) ? undefined : onerror.call(ctx, error);
  });
}
