// A native body in a form that both Koa 2 and Koa 3 send as ratpack would.
import type { ServerResponse } from "node:http";
import { Duplex, Readable } from "node:stream";
import type Koa from "koa";
import { addTrailers, type Format, type Reply } from "../../lib/bridge.js";
import { ignore } from "../../lib/functions.js";
import { JsonValue, toJson } from "../../lib/http/body/json.js";
import { bodyKind, isWhole, toPayload } from "../../lib/http/body/kinds.js";
import { StreamCheck } from "../../lib/http/body/pump.js";
import { pipesOf, toReadable } from "../../lib/http/body/streams.js";
import { hasClientLeft, isClosed } from "../../lib/http/connection/closing.js";
import { asError, readField } from "../../lib/http/errors/thrown.js";
import { patch, wrapMethod } from "../../lib/patches.js";
import { errorForHost } from "../shared/host/host-error.js";

/** A stream that `mayBeObjects` is left in object mode, for middleware that turns such a stream into text. */
export function toKoaBody(reply: Reply, res: ServerResponse, mayBeObjects = false): unknown {
  const { body, trailers, format } = reply;
  const kind = bodyKind(body);
  if (body instanceof JsonValue && body.value === undefined && !trailers) return "";
  // Koa code may make the JSON itself, and knows of no replacer. So it gets what the replacer leaves.
  if (kind === "json" && !trailers) return format?.replacer ? replaced(body, format.replacer) : body;
  const payload = kind === "none" ? Buffer.alloc(0) : kind === "json" ? toJson(body, format) : toPayload(body);
  if (isWhole(payload) && !trailers) return payload;

  const source = isWhole(payload) ? Readable.from([payload], { objectMode: false }) : payload;
  const isUsable = source instanceof Readable && (mayBeObjects || !source.readableObjectMode);
  const stream = isUsable ? source : toReadable(source, mayBeObjects && !(body instanceof Blob));
  return guarded(stream, res, () => trailers && addTrailers(res, trailers));
}

/** The value that the JSON stands for. One that is not an object stays JSON, or Koa would take it for text. */
function replaced(value: unknown, replacer: Format["replacer"]): unknown {
  const json = toJson(value, { replacer });
  return json[0] === "{" || json[0] === "[" ? JSON.parse(json) : json;
}

function cutOff(): Error {
  return new Error("A response stream was destroyed before its end");
}

const GUARDED = new WeakSet<Readable>();

/**
 * Koa pipes a stream to the client and trusts it. This adds what ratpack's own writer does: it holds the stream to
 * its length, flushes events, and fails the stream at a chunk that cannot be written, which would end the process.
 */
function guarded(stream: Readable, res: ServerResponse, beforeEnd: () => void): Readable {
  if (GUARDED.has(stream)) return stream;
  GUARDED.add(stream);
  let check: StreamCheck | undefined;
  let hasFailed = false;
  res.on("pipe", (source) => {
    if (source !== stream) return;
    check = new StreamCheck(res);
    // Koa 2 would wait for ever on a stream that was destroyed with no error, or before it began to listen.
    const closed = (): unknown =>
      stream.readableEnded || hasFailed || isClosed(res) || stream.emit("error", stream.errored ?? cutOff());
    if (stream.closed) process.nextTick(closed);
    else stream.once("close", closed);
  });
  const emit: (event: string | symbol, ...args: unknown[]) => boolean = stream.emit;
  patch(stream, "emit", (event: string | symbol, ...args: unknown[]) => {
    hasFailed ||= event === "error" && check !== undefined;
    // Koa makes its error page of this.
    if (event === "error") return emit.call(stream, event, errorForHost(args[0], res));
    if (event !== "data" && event !== "end") return emit.call(stream, event, ...args);
    if (stream.errored) return false;
    try {
      if (event === "data") check?.beforeWrite(args[0]);
      else check?.beforeEnd();
      if (event === "end") beforeEnd();
      const wasHeard = emit.call(stream, event, ...args);
      check?.afterWrite();
      return wasHeard;
    } catch (error) {
      stream.destroy(asError(error));
      return false;
    }
  });
  return stream.on("error", (error) => {
    // Koa leaves the client waiting when a stream fails halfway, or behind middleware that has piped it on.
    if (res.headersSent && !res.writableEnded) setImmediate(() => res.destroy(error));
    for (const next of pipesOf(stream)) if (next instanceof Duplex) next.on("error", ignore).destroy(error);
  });
}

// Koa reports an error when a client leaves a stream, which is how every event stream ends. For a stream that native or
// Express code gave, that is no error, as it is none in any other placement.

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
