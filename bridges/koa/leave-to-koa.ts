// Hands a response to a Koa app that will write it. Koa does not apply a ratpack app's format, or refuse a value that
// JSON would turn into `{}`, so both are done here.
import { Readable } from "node:stream";
import type Koa from "koa";
import { type Exchange, type Format, formatted, Reply, sendError, sendsHeadAtOnce, write } from "../../lib/bridge.js";
import { refuseIfEmptied } from "../../lib/http/body/json.js";
import { bodyKind } from "../../lib/http/body/kinds.js";
import { wrapMethod } from "../../lib/patches.js";
import type { KoaAdapter } from "./adapter.js";

export function leaveToKoa(exchange: Exchange, adapter: KoaAdapter): void {
  const { res: given, raw } = exchange;
  if (!given) return;
  const { response } = adapter.ctx;
  const { format, origin, trailers } = given;
  const isJson = origin === "link" && bodyKind(given.body) === "json" && !trailers;
  if (isJson) refuseIfEmptied(given.body, format?.replacer);
  if (isJson && (format?.spaces || format?.escape || format?.etag)) formatWhenKoaEnds(exchange, response, format);
  const reply = isJson || !format?.etag ? given : formatted(given, raw);
  exchange.res = reply;
  adapter.enter(exchange);
  const { res, body } = response;
  if (body instanceof Readable && sendsHeadAtOnce(res, reply))
    res.once("pipe", () => res.headersSent || res.flushHeaders());
}

/** Earlier Koa middleware expects JSON as an object, which it may reshape. So `json` and `etag` apply only at the end. */
function formatWhenKoaEnds(exchange: Exchange, response: Koa.Response, format: Format): void {
  const { res } = response;
  const unwrap = wrapMethod(res, "end", (args, end) => {
    const { body } = response;
    // Koa's error page ends the response too, with text of its own.
    const isBody = bodyKind(body) !== "stream" && /json/.test(response.type) && !res.headersSent;
    if (!isBody || body === null || body === undefined) return end(...args);
    unwrap();
    const reply = new Reply(res.statusCode, body, res);
    reply.format = { ...format, replacer: null }; // The replacer has already run.
    try {
      write(res, reply, exchange);
    } catch (error) {
      sendError(exchange, error);
    }
    return res;
  });
}
