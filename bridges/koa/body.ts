// Converts a native body to a form that Koa 2 and Koa 3 send as ratpack would, and handles the errors of its stream.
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

const GUARDED = new WeakSet<Readable>();

/** The error codes of a client's disconnect: from the socket, Node's `pipeline`, or a source that uses `req.signal`. */
const DISCONNECT_CODES: unknown[] = [
  "ECONNRESET",
  "EPIPE",
  "ERR_STREAM_PREMATURE_CLOSE",
  "ERR_STREAM_UNABLE_TO_PIPE",
  "ABORT_ERR",
];

/** With `mayBeObjects`, a stream stays in object mode, for middleware that turns such a stream into text. */
export function toKoaBody(reply: Reply, res: ServerResponse, mayBeObjects = false): unknown {
  const { body, trailers, format } = reply;
  const kind = bodyKind(body);
  if (body instanceof JsonValue && body.value === undefined && !trailers) return "";
  // Koa code may serialize the body itself, without the replacer. So the replacer is applied first.
  if (kind === "json" && !trailers) return format?.replacer ? applyReplacer(body, format.replacer) : body;
  const payload = kind === "none" ? Buffer.alloc(0) : kind === "json" ? toJson(body, format) : toPayload(body);
  if (isWhole(payload) && !trailers) return payload;

  const source = isWhole(payload) ? Readable.from([payload], { objectMode: false }) : payload;
  const isUsable = source instanceof Readable && (mayBeObjects || !source.readableObjectMode);
  const stream = isUsable ? source : toReadable(source, mayBeObjects && !(body instanceof Blob));
  return guarded(stream, res, () => trailers && addTrailers(res, trailers));
}

/** The value after the replacer has run. A primitive stays as JSON text, or Koa would send it as plain text. */
function applyReplacer(value: unknown, replacer: Format["replacer"]): unknown {
  const json = toJson(value, { replacer });
  return json[0] === "{" || json[0] === "[" ? JSON.parse(json) : json;
}

function cutOff(): Error {
  return new Error("A response stream was destroyed before its end");
}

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
    // Koa builds its error page from this error.
    if (event === "error") return emit.call(stream, event, errorForHost(args[0], res));
    if (event !== "data" && event !== "end") return emit.call(stream, event, ...args);
    if (stream.errored) return false;
    try {
      if (event === "data") check?.beforeWrite(args[0]);
      else check?.beforeEnd();
      if (event === "end") beforeEnd();
      const hadListeners = emit.call(stream, event, ...args);
      check?.afterWrite();
      return hadListeners;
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

/**
 * Koa reports an error when a client disconnects from a stream, which is how every event stream ends. This suppresses
 * it for a stream from native or Express code, where a disconnect is not an error outside Koa either.
 */
export function ignoreLeavingClient(ctx: Koa.Context, body: Readable): void {
  wrapMethod(ctx, "onerror", ([error], onerror) => {
    const isDisconnect = error === body.errored || DISCONNECT_CODES.includes(readField(asError(error), "code"));
    return isDisconnect && hasClientLeft(ctx.res) ? undefined : onerror(error);
  });
}
