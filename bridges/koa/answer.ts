import type { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import type Koa from "koa";
import {
  addTrailers,
  allowsBody,
  dropHeaders,
  type Exchange,
  foreignReply,
  isWhole,
  kindOf,
  payloadOf,
  Reply,
  setStatus,
  stageHead,
} from "../../lib/seam.js";

/** Koa's notes of whether the status and the lack of a body were chosen. */
type Response = Koa.Response & { _explicitStatus?: boolean; _explicitNullBody?: boolean };

/** Carries the response between the chain and one Koa context, and does nothing if neither has changed it. */
export class Answer {
  readonly #ctx: Koa.Context;
  readonly #response: Response;
  /** The response that the context stands for, and the bodies that the two had then. */
  #reply: Reply | undefined;
  #replyBody: unknown;
  #ctxBody: unknown;

  constructor(ctx: Koa.Context) {
    this.#ctx = ctx;
    this.#response = ctx.response;
  }

  /** Koa starts from a 404, which turns into a 200 once there is a body. */
  preset(): void {
    const { res } = this.#response;
    if (res.statusCode === 200 && !this.#response._explicitStatus && !res.headersSent) res.statusCode = 404;
  }

  /** Other code starts from a 200 or the status that was chosen, and without Koa's phrase for it. */
  unset(): void {
    const { res } = this.#response;
    const isChosen = this.#response._explicitStatus;
    if ((isChosen || res.statusCode === 404) && !res.headersSent) setStatus(res, isChosen ? res.statusCode : 200);
  }

  /** Puts the chain's response on the context. */
  give(exchange: Exchange): void {
    const reply = exchange.res as Reply;
    const { res } = this.#response;
    const isKnown = reply === this.#reply && reply.body === this.#replyBody;
    if (isKnown && reply.status === res.statusCode && reply.store === exchange.raw) return;
    if (reply.origin === "foreign") {
      this.#ctx.respond = false;
    } else if (reply.origin === "status") {
      reply.copyHeadersTo(res);
      // A miss leaves a status that middleware chose before it, and is no choice itself.
      const isMiss = reply.status === 404;
      if (res.statusCode !== reply.status && !(isMiss && this.#response._explicitStatus)) setStatus(res, reply.status);
      this.#response._explicitStatus ||= !isMiss;
    } else {
      this.#giveBody(reply, res, exchange.isHead);
    }
    exchange.res = this.#note(
      new Reply(reply.status, reply.trailers ? this.#response.body : reply.body, exchange.raw, reply.origin),
    );
  }

  /** The response that Koa would send for the context. */
  take(exchange: Exchange): Reply {
    const { res, body } = this.#response;
    const status = res.statusCode;
    if (this.#ctx.respond === false || res.writableEnded) return this.#note(foreignReply(res));
    if (this.#reply && body === this.#ctxBody && status === this.#reply.status && this.#reply.body === this.#replyBody)
      return this.#reply;
    if (body !== null && body !== undefined) {
      return this.#note(new Reply(status, body, exchange.raw, res.hasHeader("content-type") ? "link" : "verbatim"));
    }
    if (!allowsBody(status)) dropHeaders(res, ["content-type", "content-length"]);
    const isEmpty = this.#response._explicitNullBody || exchange.isHead || !allowsBody(status);
    const text = this.#response.message || String(status);
    return this.#note(
      isEmpty ? new Reply(status, null, exchange.raw, "verbatim") : new Reply(status, text, exchange.raw, "status"),
    );
  }

  #giveBody(reply: Reply, res: ServerResponse, isHead: boolean): void {
    const response = this.#response;
    const body = koaBodyOf(reply, res);
    if (res.headersSent) {
      response.body = body;
      return;
    }
    stageHead(res, reply);
    // Not by Koa's setter, which would lose a phrase that was chosen.
    response._explicitStatus = true;
    if (!allowsBody(reply.status)) return;

    // Koa's setter guesses a type and works out a length. What the response says itself has to stand.
    const type = res.getHeader("content-type");
    const isUnmeasured = body instanceof Readable || (isHead && Buffer.isBuffer(body) && body.length === 0);
    const length = isUnmeasured && !reply.trailers ? res.getHeader("content-length") : undefined;
    response.body = body;
    if (type === undefined) res.removeHeader("content-type");
    else if (res.getHeader("content-type") !== type) res.setHeader("Content-Type", type);
    if (length !== undefined) res.setHeader("Content-Length", length);
    else if (reply.trailers) dropHeaders(res, ["content-length"]);
  }

  #note(reply: Reply): Reply {
    this.#reply = reply;
    this.#replyBody = reply.body;
    this.#ctxBody = this.#response.body;
    return reply;
  }
}

/** A body in a form that both Koa 2 and Koa 3 send as ratpack would. */
function koaBodyOf({ body, trailers }: Reply, res: ServerResponse): unknown {
  const kind = kindOf(body);
  if (kind === "json" && !trailers) return body;
  const payload = kind === "none" ? Buffer.alloc(0) : payloadOf(body);
  if (isWhole(payload) && !trailers) return payload;

  async function* chunks(): AsyncGenerator<unknown> {
    yield* isWhole(payload) ? [payload] : payload;
    if (trailers) addTrailers(res, trailers);
  }
  const isPlain = payload instanceof Readable && !payload.readableObjectMode && !trailers;
  const stream = isPlain ? payload : Readable.from(chunks(), { objectMode: false });
  // Koa 2 leaves the client waiting when a stream fails halfway.
  return stream.on("error", (error) => res.headersSent && !res.writableEnded && res.destroy(error));
}
