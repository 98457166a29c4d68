// A Koa host's earlier middleware expects JSON as an object, which it may reshape, and then Koa writes it. So
// an app's `json` and `etag` options can be applied only when Koa ends the response.

import type Koa from "koa";
import { bodyKind } from "../../lib/body/kinds.js";
import { type Exchange, type Format, Reply, sendError, write } from "../../lib/bridge.js";
import { wrapMethod } from "../../lib/functions/wrap-method.js";

export function formatWhenKoaEnds(exchange: Exchange, response: Koa.Response, format: Format): void {
  const { res } = response;
  const unwrap = wrapMethod(res, "end", (args, end) => {
    const { body } = response;
    // Koa's error page ends the response too, with text of its own.
    const isBody = bodyKind(body) !== "stream" && /json/.test(response.type) && !res.headersSent;
    if (!isBody || body === null || body === undefined) return end(...args);
    unwrap();
    const reply = new Reply(res.statusCode, body, res);
    reply.format = { ...format, replacer: null }; // The body has been through that already.
    try {
      write(res, reply, exchange);
    } catch (error) {
      sendError(exchange, error);
    }
    return res;
  });
}
