import type { Request, Response } from "express";
import type { Context } from "../../lib/index.js";
import {
  type Companion,
  type Exchange,
  kindOf,
  payloadOf,
  queryOf,
  type Reply,
  setStatus,
  stageHead,
} from "../../lib/seam.js";
import { reclaimResponse } from "../shared/hold.js";
import { exchangeOf, hostOf } from "../shared/mount.js";
import { isForwarded, pin } from "../shared/one-client.js";
import { defaultApp, type ExpressApp, isDefaultApp, isExpress4 } from "./apps.js";
import { toDictionaryMode } from "./dictionary-mode.js";

const NOT_ON_HTTP2 = "Express code runs on HTTP/2 only in an app that has a fromExpress() link and no Koa host";

/**
 * Express's `req`, with what middleware left on it. Its `res` is Express's response.
 * @example
 * app.get("/me", (ctx) => expressRequest(ctx).user);
 */
export function expressRequest(ctx: Context): Request {
  const side = sideOf(exchangeOf(ctx, "expressRequest"));
  side.dress(side.app);
  return side.req;
}

export function sideOf(exchange: Exchange): ExpressSide {
  return exchange.companions?.find((companion) => companion instanceof ExpressSide) ?? new ExpressSide(exchange);
}

/** One request as Express code sees it: Node's own objects, with an Express app's prototypes and fields. */
export class ExpressSide implements Companion {
  readonly req: Request;
  readonly res: Response;
  /** The app that the request was last dressed for. */
  app: ExpressApp | undefined;
  /** The one before that, while a whole app has the request. */
  outerApp: ExpressApp | undefined;

  readonly #exchange: Exchange;
  readonly #base: string;
  readonly #hostRoute: unknown;
  #pattern: string | undefined;
  #isPinned = false;
  /** The query that was parsed for Express 4. */
  #query: unknown;

  constructor(exchange: Exchange) {
    const host = hostOf(exchange);
    this.req = exchange.req.raw as Request;
    this.res = exchange.raw as Response;
    this.#exchange = exchange;
    this.#base = host?.base ?? "";
    this.#hostRoute = this.req.route;
    exchange.addCompanion(this);
  }

  /** Does for the request what `app` and its router would have done before they called a handler. */
  dress(app: ExpressApp = this.#home()): void {
    const { req, res } = this;
    const exchange = this.#exchange;
    if (app !== this.app) {
      if (!this.#isPinned && this.#mayDisagree(app)) this.#pinClient(app);
      req.res = res;
      req.originalUrl ??= exchange.req.originalUrl;
      this.wear(app);
    } else if (req.app !== app) {
      this.wear(app);
    }
    res.locals = exchange.state;
    this.routed();
  }

  wear(app: ExpressApp): void {
    const { req } = this;
    this.app = app;
    if (req.app !== app) {
      if (req.httpVersionMajor === 2 && "stream" in req) throw new Error(NOT_ON_HTTP2);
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

  routed(): void {
    const { req } = this;
    const { params, scope, req: native } = this.#exchange;
    req.params = params as Request["params"];
    req.baseUrl = this.#base + scope.base;
    if (native.route === this.#pattern) return;
    this.#pattern = native.route;
    const methods = { [native.method.toLowerCase()]: true };
    req.route = native.route === undefined ? this.#hostRoute : { path: native.route, stack: [], methods };
  }

  /** Middleware that replaces `res.json` or `res.send` means to see every answer. */
  send(reply: Reply): boolean {
    const { res } = this;
    if (reply.origin !== "link" || reply.trailers || !isPatched(res)) return false;
    const kind = kindOf(reply.body);
    if (kind === "stream" || kind === "none" || !reclaimResponse(this.#exchange) || res.headersSent) return false;
    // Asked again, since reclaiming takes away the patches that were made inside a hold.
    if (!(kind === "json" ? isPatched(res) : Object.hasOwn(res, "send"))) return false;
    if (kind === "json") {
      // The type is left to res.json, since what stands in for it may answer with something else.
      setStatus(res, reply.status);
      reply.copyHeadersTo(res);
      res.json(reply.body);
    } else {
      stageHead(res, reply);
      res.send(payloadOf(reply.body));
    }
    return true;
  }

  /** The app for middleware that names none. */
  #home(): ExpressApp {
    return (hostOf(this.#exchange)?.expressApp as ExpressApp | undefined) ?? defaultApp(this.#exchange.settings);
  }

  #mayDisagree(app: ExpressApp): boolean {
    const host = hostOf(this.#exchange);
    return host ? app !== host.expressApp : !isDefaultApp(app, this.#exchange.settings) && isForwarded(this.req);
  }

  #pinClient(app: ExpressApp): void {
    const { ip, ips, protocol, host } = this.#exchange.client;
    const hostname = host?.replace(/:\d*$/, "");
    pin(this.req, { ip, ips, protocol, hostname, host: isExpress4(app) ? hostname : host });
    this.#isPinned = true;
  }
}

function isPatched(res: Response): boolean {
  return Object.hasOwn(res, "json") || Object.hasOwn(res, "send");
}
