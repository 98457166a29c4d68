import type { IncomingMessage, ServerResponse } from "node:http";
import { type BridgedEnvironment, Exchange } from "../../../lib/bridge.js";
import { http2StreamOf } from "../../../lib/connection/closing.js";
import { ignore } from "../../../lib/functions/ignore.js";
import { copyHeaders, HeaderMap } from "../../../lib/headers/headers.js";
import { MemoryConnection, type Receiver } from "../../../lib/memory/memory-connection.js";
import { messageClasses } from "../../../lib/tuning/message-classes.js";
import { originOf } from "../../../lib/url/target.js";
import { sharedBody } from "../../shared/body/shared-body.js";
import { type Host, hostOf } from "../../shared/host/host.js";
import { isBridgeGetter } from "../../shared/request/getters.js";
import { koaContextsOf, useKoaContext } from "../../shared/request/koa-contexts.js";
import { copyNamedApps } from "../../shared/request/named-apps.js";
import { Copier } from "./copy-value.js";
import { peerFor } from "./peer.js";
import { Redirection } from "./redirection.js";
import { SENDERS } from "./tap.js";

/** Fields that tie a request or response to its connection, to Express's router, or to the real request's patches. */
const NOT_COPIED = new Set<string | symbol>(
  `addListener addTrailers appendHeader emit end flush flushHeaders headersSent json next off on once parser removeHeader
   removeListener route send setHeader setHeaders writableEnded writableNeedDrain write writeHead __onFinished`.split(
    /\s+/,
  ),
);

/** The fields by which Koa's three objects lead to each other. A new context has its own. */
const KOA_LINKS = new Set<string | symbol>(["app", "req", "res", "ctx", "response"]);

/** A request as it is at the migration's link, with all that middleware has left on it, on a connection of its own. */
export class RequestCopy {
  readonly exchange: Exchange;
  readonly connection: MemoryConnection;
  readonly redirection: Redirection;
  /** Which of the two replaced senders the response would have gone through. */
  via: string | undefined;
  readonly #copier = new Copier();

  /** `takeOver` stands for the host's later middleware. */
  constructor(real: Exchange, receiver: Receiver, takeOver: Host["takeOver"]) {
    const { raw: realReq, method, originalUrl, url } = real.req;
    const isHttp1 = !http2StreamOf(realReq);
    const prototypes = { request: Object.getPrototypeOf(realReq), response: Object.getPrototypeOf(real.raw) };
    const rawHeaders = realReq.rawHeaders.filter((_line, at, all) => all[at - (at % 2)]?.[0] !== ":");
    const request = {
      method,
      url: originalUrl,
      isHttp2: realReq.httpVersionMajor === 2,
      rawHeaders,
      peer: peerFor(realReq.socket),
    };
    this.connection = new MemoryConnection(request, messageClasses(isHttp1 ? prototypes : undefined), receiver);
    const { req, res } = this.connection;
    this.redirection = new Redirection(real.raw, res);
    this.#copyObjects(real, req, res);

    this.exchange = new Exchange(req, res, this.#environmentOf(real, takeOver));
    this.exchange.state = this.#copier.copy(real.state);
    // The prefixes go back on, to be taken off again when the copy enters the link's scope.
    req.url = originOf(url) + real.scope.base + url.slice(originOf(url).length);
    // A parser's result counts only once the body has been read.
    if (realReq.readableEnded) req.resume();
  }

  copy<Value>(value: Value): Value {
    return this.#copier.copy(value);
  }

  #copyObjects(real: Exchange, req: IncomingMessage, res: ServerResponse): void {
    const realReq = real.req.raw;
    const pairs: [original: object, copy: object][] = [
      [realReq, req],
      [real.raw, res],
    ];
    for (const realCtx of koaContextsOf(realReq).toReversed()) {
      const ctx = realCtx.app.createContext(req, res);
      useKoaContext(req, ctx);
      const realRequest = (realCtx.response as { request: object }).request;
      pairs.push([realCtx, ctx], [realRequest, ctx.request], [realCtx.response, ctx.response]);
      this.redirection.addContext(realCtx, ctx);
    }
    for (const [original, copy] of pairs) this.#copier.addRoot(original, copy);
    // Node's own fields are those that the copies were made with. Koa's are few, and all are wanted but these.
    for (const [original, copy] of pairs) {
      const isNodes = copy === req || copy === res;
      const isKept = (key: string | symbol): boolean =>
        isNodes ? Object.hasOwn(copy, key) || NOT_COPIED.has(key) : KOA_LINKS.has(key);
      if (!isNodes || !http2StreamOf(realReq) || copy === req) this.#copyFields(original, copy, isKept);
    }

    copyNamedApps(realReq, req);
    req.headers = this.#copier.copy({ ...real.req.headers });
    copyHeaders(HeaderMap.of(real.raw), res).statusCode = real.raw.statusCode;
    for (const name of SENDERS) if (Object.hasOwn(real.raw, name)) this.#noteCallsOf(res, name);
  }

  #copyFields(original: object, copy: object, isKept: (key: string | symbol) => boolean): void {
    for (const key of Reflect.ownKeys(original)) {
      if (isKept(key) || (typeof key === "symbol" && key.description?.startsWith("ratpack."))) continue;
      const field = Object.getOwnPropertyDescriptor(original, key) as PropertyDescriptor;
      if (isBridgeGetter(field) || (field.get && Object.hasOwn(copy, key))) continue;
      try {
        // A getter may keep its value in a closure, so it is read now, and the copy gets a plain field.
        const value: unknown = field.get ? Reflect.get(original, key) : field.value;
        const copied = typeof value === "function" ? this.redirection.wrap(value) : this.#copier.copy(value, key);
        const { enumerable } = field;
        // Assigning is much the faster, where it can meet no setter.
        if (enumerable && !(key in copy)) (copy as Record<string | symbol, unknown>)[key] = copied;
        else Object.defineProperty(copy, key, { value: copied, enumerable, writable: true, configurable: true });
      } catch (error) {
        Object.defineProperty(copy, key, { configurable: true, set: ignore, get: () => raise(error) });
      }
    }
  }

  /** The patch itself is bound to the real response. It counts for neither side, as long as both would meet it. */
  #noteCallsOf(res: ServerResponse, name: (typeof SENDERS)[number]): void {
    Reflect.set(res, name, (...args: unknown[]) => {
      this.via ??= name;
      return Reflect.apply(Object.getPrototypeOf(res)[name], res, args);
    });
  }

  #environmentOf(real: Exchange, takeOver: Host["takeOver"]): BridgedEnvironment | Host {
    const { settings, options, home } = real.environment as BridgedEnvironment;
    const clientOf = real.environment.clientOf.bind(real.environment);
    const host = hostOf(real);
    if (!host) return { settings, options, home, bodyReader: sharedBody, clientOf };
    const { originalUrl, params, state } = host.received;
    const received = { originalUrl, params: this.copy(params), state: this.copy(state) };
    return { settings, options, home, bodyReader: sharedBody, clientOf, received, base: host.base, takeOver };
  }
}

function raise(error: unknown): never {
  throw error;
}
