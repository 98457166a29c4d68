import type { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import type Koa from "koa";
import { type Exchange, type Format, foreignReply, Reply, type Responder, stageHead } from "../../lib/bridge.js";
import { toJson, wouldBeEmptied } from "../../lib/http/body/json.js";
import { allowsBody, bodyKind } from "../../lib/http/body/kinds.js";
import { dropUnusableTrailer, isHeadLocked, setStatus } from "../../lib/http/headers/head.js";
import { BODY_HEADERS, copyHeaders, dropHeaders, HeaderMap, HeaderSnapshot } from "../../lib/http/headers/headers.js";
import { EXPRESS_PAGE_HEADERS, isExpressPage } from "../shared/frameworks.js";
import { hostOf } from "../shared/host/host.js";
import { ignoreLeavingClient, toKoaBody } from "./body.js";

/** Koa's private flags for whether the status, and a null body, were set explicitly. */
type Response = Koa.Response & { _explicitStatus?: boolean; _explicitNullBody?: boolean };

const KOA_FORMAT: Format = { replacer: null, spaces: 0, escape: false, etag: false };

/** Carries the response between the chain and one Koa context, and does nothing if neither has changed it. */
export class KoaResponse {
  /** Whether a whole app has had the request. If no route responds, the 404 is then that app's own. */
  isOfWholeApp = false;
  readonly #ctx: Koa.Context;
  readonly #response: Response;
  /** The reply that the context stands for, and the bodies that the two had when they were last in step. */
  #reply: Reply | undefined;
  #replyBody: unknown;
  #ctxBody: unknown;
  /** The reply that was last made of a body that Koa code chose. */
  #own: Reply | undefined;

  constructor(ctx: Koa.Context) {
    this.#ctx = ctx;
    this.#response = ctx.response;
  }

  get hasBody(): boolean {
    const { body } = this.#response;
    return body !== undefined && body !== null;
  }

  /** Whether an error came from writing a body that Koa code chose. */
  isSourceOf(error: unknown): boolean {
    const body = this.#own?.body;
    if (body instanceof Readable) return body.errored === error;
    return this.#own !== undefined && this.#own === this.#reply && bodyKind(body) === "json" && !hasJson(body);
  }

  /** Koa starts from a 404, which turns into a 200 once there is a body. */
  presetNotFound(): void {
    const { res } = this.#response;
    if (res.statusCode === 200 && !this.#response._explicitStatus && !res.headersSent) res.statusCode = 404;
  }

  /** Undoes Koa's preset 404 and status message. Other code starts from a 200, or from a status that was set. */
  restoreStatus(): void {
    const { res } = this.#response;
    const isChosen = this.#response._explicitStatus;
    if ((isChosen || res.statusCode === 404) && !res.headersSent) setStatus(res, isChosen ? res.statusCode : 200);
  }

  /** Puts the chain's response on the context. From then on, its headers are those of Node's response. */
  takeFrom(exchange: Exchange): void {
    const reply = exchange.res as Reply;
    const { res } = this.#response;
    const isKnown = reply === this.#reply && reply.body === this.#replyBody;
    if (isKnown && reply.status === res.statusCode && reply.ownHeaders() === exchange.raw) return;
    if (hostOf(exchange) && isExpressMiss(reply, res)) {
      exchange.res = this.#noteInStep(this.#takeAsMiss(reply, res));
      return;
    }
    // Express code has written this to Node's response, and in Koa that reaches the client whatever `respond` says.
    if (reply.origin === "verbatim" && this.#ctx.respond === false && !isKnown) this.#ctx.respond = true;
    if (reply.origin === "link") undoHeadersOnError(exchange, reply);
    if (reply.origin === "foreign") this.#ctx.respond = false;
    else if (reply.origin === "status") this.#takeStatus(reply, res);
    else this.#takeBody(reply, res, exchange.isHead);

    // The body on the context may have had the trailers or the replacer worked into it.
    const isConverted =
      reply.origin === "link" && (reply.trailers || (reply.format?.replacer && bodyKind(reply.body) === "json"));
    const next = new Reply(reply.status, isConverted ? this.#response.body : reply.body, exchange.raw, reply.origin);
    next.format = reply.format?.replacer && isConverted ? { ...reply.format, replacer: null } : reply.format;
    if (reply === this.#own) this.#own = next;
    exchange.res = this.#noteInStep(next);
  }

  /** Makes what Koa would send for the context the chain's response. */
  giveTo(chain: Responder): void {
    const { exchange } = chain;
    const { res, body } = this.#response;
    const known = this.#reply;
    const isForeign = this.#ctx.respond === false || res.writableEnded;
    // Middleware that made JSON of a Map has emptied it. The Map itself fails when it is written, as it should.
    const isSameBody = body === this.#ctxBody || (body === "{}" && wouldBeEmptied(this.#ctxBody));
    if (known && !isForeign && isSameBody && res.statusCode === known.status && known.body === this.#replyBody) {
      // When a HEAD request gets a 404, Koa omits the body headers that a GET would have.
      const isBareMiss = this.isOfWholeApp && exchange.isHead && known.origin === "status" && known.status === 404;
      exchange.res = isBareMiss ? this.#noteInStep(this.#replyOfContext(exchange)) : known;
      return;
    }
    if (known?.origin === "verbatim" && !isSameBody && !isHeadLocked(res)) dropHeaders(res, ["transfer-encoding"]);
    const reply = isForeign ? foreignReply(res) : this.#replyOfContext(exchange);
    // The ratpack app's format does not apply to a body from Koa code. A changed native body still gets its ETag.
    reply.format =
      known?.origin === "link" && known !== this.#own ? { ...KOA_FORMAT, etag: known.format?.etag } : KOA_FORMAT;
    if (!isSameBody || known === this.#own) this.#own = reply;
    chain.respond(this.#noteInStep(reply));
  }

  #replyOfContext({ raw, isHead }: Exchange): Reply {
    const { res, body } = this.#response;
    const status = res.statusCode;
    if (!allowsBody(status) && !res.headersSent) dropHeaders(res, ["content-type", "content-length"]);
    // What ratpack would refuse from a native link, Koa sends as an empty object.
    const sent = wouldBeEmptied(body) && bodyKind(body) === "json" ? JSON.stringify(body) : body;
    if (this.hasBody) return new Reply(status, sent, raw, res.hasHeader("content-type") ? "link" : "verbatim");
    if (this.#response._explicitNullBody || isHead || !allowsBody(status))
      return new Reply(status, null, raw, "verbatim");
    return new Reply(status, this.#response.message || String(status), raw, "status");
  }

  #takeStatus(reply: Reply, res: ServerResponse): void {
    const headers = reply.ownHeaders();
    if (headers && !("statusCode" in headers)) copyHeaders(headers, res);
    // The default 404 does not replace a status that middleware has set, and does not count as explicit.
    const isMiss = reply.status === 404;
    if (res.statusCode !== reply.status && !(isMiss && this.#response._explicitStatus)) setStatus(res, reply.status);
    this.#response._explicitStatus ||= !isMiss;
  }

  /** Express's 404 page keeps its own headers, and is sent unless Koa code sets another response. */
  #takeAsMiss(page: Reply, res: ServerResponse): Reply {
    if (page.ownHeaders() instanceof HeaderMap) return page;
    const headers = new HeaderMap();
    for (const name of [...EXPRESS_PAGE_HEADERS, ...BODY_HEADERS]) {
      const value = res.getHeader(name);
      if (value !== undefined) headers.setHeader(name, value);
    }
    dropHeaders(res, headers.getHeaderNames());
    return new Reply(404, page.body, headers, "verbatim");
  }

  #takeBody(reply: Reply, res: ServerResponse, isHead: boolean): void {
    const response = this.#response;
    if (res.headersSent) {
      response.body = toKoaBody(reply, res);
      return;
    }
    const isUntyped = !res.hasHeader("content-type") && !reply.ownHeaders()?.hasHeader("content-type");
    const body = allowsBody(reply.status) ? toKoaBody(reply, res, isUntyped && reply.origin === "link") : undefined;
    stageHead(res, reply);
    // Koa's status setter is avoided, since it would overwrite a custom status message.
    response._explicitStatus = true;
    if (body === undefined) {
      dropUnusableTrailer(res, false);
      return;
    }

    // Koa's setter guesses a type and works out a length. The response's own headers must win.
    const type = res.getHeader("content-type");
    const isUnmeasured = body instanceof Readable || (isHead && Buffer.isBuffer(body) && body.length === 0);
    const length = isUnmeasured && !reply.trailers ? res.getHeader("content-length") : undefined;
    if (body instanceof Readable) ignoreLeavingClient(this.#ctx, body);
    response.body = body;
    if (type === undefined) res.removeHeader("content-type");
    else if (res.getHeader("content-type") !== type) res.setHeader("Content-Type", type);
    if (length !== undefined) res.setHeader("Content-Length", length);
    else if (reply.trailers) dropHeaders(res, ["content-length"]);
    dropUnusableTrailer(res, body instanceof Readable && !isHead);
  }

  #noteInStep(reply: Reply): Reply {
    this.#reply = reply;
    this.#replyBody = reply.body;
    this.#ctxBody = this.#response.body;
    return reply;
  }
}

/** An Express host does not signal that no route matched. It writes its 404 page, which a hold has caught. */
function isExpressMiss(reply: Reply, res: ServerResponse): boolean {
  const { origin, status, body } = reply;
  if (origin !== "verbatim" || status !== 404 || !isExpressPage(reply.ownHeaders() ?? res)) return false;
  // A 404 of the host's own may have the same headers. With no body to go by, only Express's page sets `statusMessage`.
  return Buffer.isBuffer(body) && (body.length > 0 ? body.includes("<pre>Cannot ") : Boolean(res.statusMessage));
}

/** A reply's headers are about to be copied to Node's response. This takes them off again for an error page. */
function undoHeadersOnError(exchange: Exchange, reply: Reply): void {
  const { raw } = exchange;
  const own = reply.ownHeaders();
  if (!own || own === raw) return;
  const [before, names] = [new HeaderSnapshot(raw), own.getHeaderNames()];
  exchange.addHooks({
    onError() {
      if (!isHeadLocked(raw)) before.restore(names);
      return false;
    },
  });
}

function hasJson(value: unknown): boolean {
  try {
    return Boolean(toJson(value));
  } catch {
    return false;
  }
}
