// Makes a request and its response look as Express code expects, and notices when a native link responds through them.

import type { Request, Response } from "express";
import {
  type Exchange,
  foreignReply,
  type Reply,
  type RequestHooks,
  type Responder,
  writeError,
} from "../../lib/bridge.js";
import { http2StreamOf } from "../../lib/http/connection/closing.js";
import { HttpError } from "../../lib/http/errors/http-error.js";
import { isUnexpected } from "../../lib/http/errors/thrown.js";
import { isEventStream } from "../../lib/http/headers/head.js";
import { queryOf } from "../../lib/http/url.js";
import type { Context } from "../../lib/index.js";
import { watchCalls } from "../../lib/patches.js";
import { toDictionaryMode } from "../../lib/server/tuning/before-node-24.js";
import { releaseResponse } from "../shared/hold/chain-hold.js";
import { exchangeOf, homeAppOf, hostOf } from "../shared/host/host.js";
import { replacesWriters, WRITERS } from "../shared/replaced-writers.js";
import { lastNamedApp } from "../shared/request/apps.js";
import { appThatDecidesClient, clientFields, isForwarded } from "../shared/request/client.js";
import { appFor, type ExpressApp, isDefaultApp, isExpress4, isExpressApp } from "./apps.js";
import { needsExpress, sendWithExpress } from "./send.js";

const NOT_ON_HTTP2 = "Express code runs on HTTP/2 only in an app that has a fromExpress() link and no Koa host";

const withoutPort = (host: string | undefined): string | undefined => host?.replace(/:\d*$/, "");

const useClientOf = clientFields<Request>({
  ip: ({ ip }) => ip,
  ips: ({ ips }) => ips,
  protocol: ({ protocol }) => protocol,
  hostname: ({ host }) => withoutPort(host),
  host: ({ host }, req) => (isExpress4(req.app as ExpressApp) ? withoutPort(host) : host),
});

/**
 * Express's `req`, with what middleware left on it. Its `res` is Express's response.
 * @example
 * app.get("/me", (ctx) => expressRequest(ctx).user);
 */
export function expressRequest(ctx: Context): Request {
  const exchange = exchangeOf(ctx, "expressRequest");
  const adapter = adapterOf(exchange);
  adapter.prepare(adapter.app);
  adapter.watchForAnswer();
  exchange.req.forgetQuery();
  return adapter.req;
}

export function adapterOf(exchange: Exchange): ExpressAdapter {
  for (const hooks of exchange.hooks) if (hooks instanceof ExpressAdapter) return hooks;
  return new ExpressAdapter(exchange);
}

/** One request as Express code sees it: Node's own objects, with an Express app's prototypes and fields. */
class ExpressAdapter implements RequestHooks {
  readonly req: Request;
  readonly res: Response;
  /** The app whose prototypes the request was last given. */
  app: ExpressApp | undefined;
  /** The previous `app`, while a whole Express app handles the request. */
  outerApp: ExpressApp | undefined;

  readonly #exchange: Exchange;
  /** The host's `req.baseUrl` and `req.route`. */
  readonly #hostBase: string;
  readonly #hostRoute: unknown;
  /** The native route that `req.route` shows. */
  #pattern: string | undefined;
  /** The query that was parsed for Express 4. */
  #query: unknown;
  /** Set while a native link holds Express's response, if the headers were unsent when the link got it. */
  #answer: "none" | "under way" | undefined;
  #watchesSenders = false;

  constructor(exchange: Exchange) {
    this.req = exchange.req.raw as Request;
    this.res = exchange.raw as Response;
    this.app = undefined;
    this.outerApp = undefined;
    this.#exchange = exchange;
    this.#hostBase = hostOf(exchange)?.base ?? "";
    this.#hostRoute = this.req.route;
    exchange.addHooks(this);
  }

  /** Does for the request what `app` and its router would have done before they called a handler. */
  prepare(app: ExpressApp = appFor(this.#exchange.environment, lastNamedApp(this.req, "connect"))): void {
    const { req, res } = this;
    const exchange = this.#exchange;
    if (app !== this.app || req.app !== app) {
      req.res = res;
      req.originalUrl ??= exchange.req.originalUrl;
      this.setApp(app);
    }
    if (this.#mayDisagreeOnClient(app)) useClientOf(req, exchange);
    res.locals = exchange.state;
    if (this.#answer === "none") this.#answer = undefined;
    this.onRoute();
  }

  /** A native link may respond with a helper that ends the response only later, as `res.sendFile` and compression do. */
  watchForAnswer(): void {
    if (!this.res.headersSent) this.#answer ??= "none";
    if (this.#watchesSenders) return;
    this.#watchesSenders = true;
    const begun = (): void => {
      this.req.next ??= (error: unknown = new HttpError(404)) => this.#failLate(error);
      this.#answer &&= "under way";
    };
    watchCalls(this.res, "sendFile", begun);
    watchCalls(this.res, "render", (...args) => typeof args.at(-1) === "function" || begun());
  }

  /** `res.sendFile` and `res.render` pass their errors to `req.next`, after the chain has ended. */
  #failLate(error: unknown): void {
    if (isUnexpected(error)) this.#exchange.logError(error);
    writeError(this.res, error, this.#exchange);
  }

  takeAnswer(chain: Responder): boolean {
    const { res } = this;
    // A later link may supply the events of a stream that this one has only opened.
    const hasAnswered =
      this.#answer === "under way" ||
      (this.#answer && res.headersSent && !isEventStream(res.getHeader("content-type")));
    this.#answer = undefined;
    if (hasAnswered) chain.respond(foreignReply(res));
    return Boolean(hasAnswered);
  }

  /** Gives the request and the response the prototypes of an app. */
  setApp(app: ExpressApp): void {
    const { req } = this;
    this.app = app;
    if (req.app !== app) {
      if (http2StreamOf(req)) throw new Error(NOT_ON_HTTP2);
      toDictionaryMode(req, this.res);
      Object.setPrototypeOf(req, app.request);
      Object.setPrototypeOf(this.res, app.response);
    }
    // Express 5 has a getter. Express 4 parses once, and middleware may change the result.
    if (isExpress4(app)) {
      if (req.query) return;
      req.query = app.get("query parser fn")(queryOf(req.url));
      this.#query = req.query;
    } else if (this.#query && this.#query === req.query) {
      Reflect.deleteProperty(req, "query");
    }
  }

  /** Shows a native route and its prefixes as Express's router would, for middleware that logs or counts by them. */
  onRoute(): void {
    const { req } = this;
    const { params, scope, req: native } = this.#exchange;
    req.params = params as Request["params"];
    req.baseUrl = this.#hostBase + scope.base;
    if (native.route === this.#pattern) return;
    this.#pattern = native.route;
    const methods: Record<string, boolean> = {};
    methods[native.method.toLowerCase()] = true; // As a computed key of the literal, this would be a call into V8's runtime.
    req.route = native.route === undefined ? this.#hostRoute : { path: native.route, stack: [], methods };
  }

  /** Code that replaces `res.json`, `res.send` or a writer expects to see every response. */
  send(reply: Reply): boolean {
    const home = homeAppOf(this.#exchange);
    const app = isExpressApp(home) ? home : this.app;
    if (!app || reply.origin !== "link") return false;
    const isForExpress = needsExpress(reply);
    if (isForExpress && (!releaseResponse(this.#exchange) || this.res.headersSent)) return false;
    if (app !== this.app && (isForExpress || replacesWriters(app.response, WRITERS))) this.prepare(app);
    if (!isForExpress) return false;
    sendWithExpress(this.res, reply, app === home);
    return true;
  }

  /** Whether another setting overrides the app's `trust proxy`, and the two could disagree about the client. */
  #mayDisagreeOnClient(app: ExpressApp): boolean {
    const exchange = this.#exchange;
    const decider = appThatDecidesClient(exchange);
    if (decider) return app !== decider;
    return isForwarded(this.req) && !isDefaultApp(app, exchange.environment.settings);
  }
}
