// Copies a request, with everything that middleware has left on it, for a shadow to run on.

import type { IncomingMessage, ServerResponse } from "node:http";
import { type BridgedEnvironment, Exchange } from "../../../lib/bridge.js";
import { ignore, isThenable } from "../../../lib/functions.js";
import { http2StreamOf } from "../../../lib/http/connection/closing.js";
import { attempt } from "../../../lib/http/errors/thrown.js";
import { copyHeaders, HeaderMap } from "../../../lib/http/headers/headers.js";
import { originOf } from "../../../lib/http/url.js";
import type { Context } from "../../../lib/index.js";
import type { MemoryConnection, Receiver } from "../../../lib/server/memory/memory-connection.js";
import { sharedBody } from "../../shared/body/shared-body.js";
import { type Host, hostOf } from "../../shared/host/host.js";
import { copyNamedApps, koaContextsOf, useKoaContext } from "../../shared/request/apps.js";
import { isBridgeGetter } from "../../shared/request/getters.js";
import { findSessionOwner, readSession } from "../../shared/request/session.js";
import { copyConnection } from "./copy-connection.js";
import { Copier, type Found } from "./copy-value.js";
import { Redirection } from "./redirection.js";
import { protectSessions } from "./sessions.js";
import { SENDERS } from "./tap.js";

type Key = string | symbol;

/** Fields that tie a request or response to its connection, to Express's router, or to the real request's patches. */
const NOT_COPIED = new Set<Key>(
  `addListener addTrailers appendHeader emit end flush flushHeaders headersSent json next off on once parser removeHeader
   removeListener route send setHeader setHeaders writableEnded writableNeedDrain write writeHead __onFinished`.split(
    /\s+/,
  ),
);

/** What Node's server, and not the constructor, puts on a response. The first leads to all that is on its connection. */
const SERVER_FIELDS = ["Symbol(ConnectionState)", "Symbol(kUniqueHeaders)", "_maxRequestsPerSocket"];

/** The fields by which Koa's three objects lead to each other. A new context has its own. */
const KOA_REFERENCES = new Set<Key>(["app", "req", "res", "ctx", "response"]);

/** `NOT_COPIED` and the fields that Node's constructor sets, for each prototype of requests or responses. */
const LEFT_OUT = new WeakMap<object, ReadonlySet<Key>>();

const COPIES = new WeakSet<object>();

/** The object that runs a copy. */
export interface CopyRunner extends Receiver {
  /** Stands in for the host's later middleware. */
  takeOver: Host["takeOver"];
  /**
   * Is called when the copy proves to differ from the real request, just before the code that found this gets an error.
   */
  giveUp(reason: string): void;
}

const NO_RUNNER = { head: ignore, write: () => true, end: ignore, abort: ignore, takeOver: ignore, giveUp: ignore };

type FieldLister = (object: object) => Key[];

/**
 * Whether this is a shadow, so that a route can leave out a side effect. Bridged middleware can pass its `req` or `ctx`.
 * @example
 * app.get("/posts/:id", (ctx) => (isShadow(ctx) ? undefined : console.log("viewed")), () => "a post");
 */
export function isShadow(ctx: Context | IncomingMessage | { req: IncomingMessage }): boolean {
  const req = "req" in ctx ? ctx.req : ctx;
  return COPIES.has(req) || ("raw" in req && COPIES.has(req.raw));
}

/** The real request's session, or `null` if it cannot be read. It is read from a copy, since reading a session may renew it. */
export function copyOfSession(real: Exchange): object | null {
  const copy = attempt(() => new RequestCopy(real, NO_RUNNER));
  const session = attempt(() => copy?.readSession());
  copy?.connection.socket.destroy();
  return session ?? null;
}

/** A request as it is at the migration's link, with all that middleware has left on it, on a connection of its own. */
export class RequestCopy {
  readonly exchange: Exchange;
  readonly connection: MemoryConnection;
  readonly redirection: Redirection;
  /** Which replaced method, `res.json` or `res.send`, the response would have gone through. */
  via: string | undefined;
  readonly #runner: CopyRunner;
  readonly #copier = new Copier(() => this.#giveUp("private fields"));

  /** A helper on Node's objects is run, with the real ones pointed at the copies. */
  readonly #onNode: Found = { wrap: (helper) => interceptCalls(helper, (call) => this.#callRedirected(call)) };
  /** A helper on Koa's objects is not run: it may be a closure over the real context, which cannot be pointed elsewhere. */
  readonly #onKoa: Found = { wrap: (helper) => interceptCalls(helper, () => this.#giveUp("helper on ctx")) };

  constructor(real: Exchange, runner: CopyRunner) {
    const { raw: realReq, url } = real.req;
    this.#runner = runner;
    this.connection = copyConnection(real, runner, () => this.#giveUp("closed connection"));
    const { req, res } = this.connection;
    COPIES.add(req);
    const [ofRequest, ofResponse] = [req, res].map((made) => addedTo(made)) as [FieldLister, FieldLister];
    this.redirection = new Redirection(real.raw, res, ofRequest);
    this.#copyObjects(real, ofRequest, ofResponse);

    this.exchange = new Exchange(req, res, this.#copyEnvironment(real));
    this.exchange.state = this.#copier.copy(real.state, this.#onNode);
    // The prefixes go back on, to be taken off again when the copy enters the link's scope.
    req.url = originOf(url) + real.scope.base + url.slice(originOf(url).length);
    // A parser's result counts only once the body has been read.
    if (realReq.readableEnded) req.resume();
  }

  copy<Value>(value: Value): Value {
    return this.#copier.copy(value);
  }

  readSession(): object {
    const owner = findSessionOwner(this.connection.req);
    return owner ? readSession(owner) : {};
  }

  #copyObjects(real: Exchange, ofRequest: FieldLister, ofResponse: FieldLister): void {
    const { req, res } = this.connection;
    const realReq = real.req.raw;
    const koaPairs: [original: object, copy: object][] = [];
    for (const realCtx of koaContextsOf(realReq).toReversed()) {
      const ctx = realCtx.app.createContext(req, res);
      useKoaContext(req, ctx);
      const realRequest = (realCtx.response as { request: object }).request;
      koaPairs.push([realCtx, ctx], [realRequest, ctx.request], [realCtx.response, ctx.response]);
    }
    for (const [original, copy] of [[realReq, req], [real.raw, res], ...koaPairs] as const)
      this.#copier.addRoot(original, copy);
    for (const [original, copy] of koaPairs) {
      const keys = Reflect.ownKeys(original).filter((key) => !KOA_REFERENCES.has(key) && !isRatpackSymbol(key));
      this.#copyFields(original, copy, keys, this.#onKoa);
    }
    this.#copyFields(realReq, req, ofRequest(realReq), this.#onNode);
    const onResponse = ofResponse(real.raw).filter((key) => !SERVER_FIELDS.includes(String(key)));
    if (!http2StreamOf(realReq)) this.#copyFields(real.raw, res, onResponse, this.#onNode);

    protectSessions(req, koaContextsOf(req), () => this.#giveUp("session store"));
    copyNamedApps(realReq, req);
    req.headers = this.#copier.copy({ ...real.req.headers });
    copyHeaders(HeaderMap.of(real.raw), res).statusCode = real.raw.statusCode;
    for (const name of SENDERS) if (Object.hasOwn(real.raw, name)) this.#noteCallsOf(res, name);
  }

  #copyFields(original: object, copy: object, keys: readonly Key[], found: Found): void {
    for (const key of keys) {
      const field = Object.getOwnPropertyDescriptor(original, key) as PropertyDescriptor;
      if (isBridgeGetter(field) || (field.get && Object.hasOwn(copy, key))) continue;
      const define = (descriptor: PropertyDescriptor): unknown =>
        Object.defineProperty(copy, key, { enumerable: field.enumerable, configurable: true, ...descriptor });
      try {
        // A getter may keep its value in a closure, so it is read now.
        const value = this.#copier.copy(Reflect.get(original, key), found, key);
        // A setter may do anything. By convention, that of a session only replaces it.
        if (field.set && key !== "session")
          define({ get: () => value, set: () => this.#giveUp("setter on the request") });
        else define({ value, writable: true });
      } catch (error) {
        define({ set: ignore, get: () => raise(error) });
      }
    }
  }

  /** What a helper does after an `await` would be done to the real request. */
  #callRedirected(call: () => unknown): unknown {
    const result = this.redirection.call(call);
    if (isThenable(result)) this.#runner.giveUp("async helper");
    return result;
  }

  #giveUp(reason: string): never {
    this.#runner.giveUp(reason);
    throw new Error(`This shadow is skipped: ${reason}`);
  }

  /** The patch itself is bound to the real response. It counts for neither side, as long as both would call it. */
  #noteCallsOf(res: ServerResponse, name: (typeof SENDERS)[number]): void {
    Reflect.set(res, name, (...args: unknown[]) => {
      this.via ??= name;
      return Reflect.apply(Object.getPrototypeOf(res)[name], res, args);
    });
  }

  #copyEnvironment(real: Exchange): BridgedEnvironment | Host {
    const { settings, options, home } = real.environment as BridgedEnvironment;
    const served = {
      settings,
      options,
      home,
      bodyReader: sharedBody,
      clientOf: real.environment.clientOf.bind(real.environment),
    };
    const host = hostOf(real);
    if (!host) return served;
    const { originalUrl, params, state } = host.received;
    const received = { originalUrl, params: this.copy(params), state: this.#copier.copy(state, this.#onNode) };
    return { ...served, received, base: host.base, takeOver: (chain) => this.#runner.takeOver(chain) };
  }
}

/** Makes the function that lists what middleware has added to a request or response, given one that Node has just made. */
function addedTo(made: object): FieldLister {
  const prototype = Object.getPrototypeOf(made);
  const leftOut = LEFT_OUT.get(prototype) ?? new Set([...Reflect.ownKeys(made), ...NOT_COPIED]);
  LEFT_OUT.set(prototype, leftOut);
  return (object) => Reflect.ownKeys(object).filter((key) => !leftOut.has(key) && !isRatpackSymbol(key));
}

function isRatpackSymbol(key: Key): boolean {
  return typeof key === "symbol" && key.description?.startsWith("ratpack.") === true;
}

/** A proxy of the helper, which keeps its fields and passes each call to `intercept`. */
function interceptCalls(helper: object, intercept: (call: () => unknown) => unknown): object {
  return new Proxy(helper as CallableFunction, {
    apply: (target, self, args) => intercept(() => Reflect.apply(target, self, args)),
  });
}

function raise(error: unknown): never {
  throw error;
}
