import type Koa from "koa";
import type { Context } from "../../lib/index.js";
import { asError, type Companion, type Exchange, type Settings } from "../../lib/seam.js";
import { contextsOf } from "../shared/contexts.js";
import { exchangeOf, hostOf } from "../shared/mount.js";
import { sharedBody, shareParsed } from "../shared/one-body.js";
import { isForwarded, pin } from "../shared/one-client.js";
import { Answer } from "./answer.js";
import { defaultApp, isDefaultApp, type KoaApp } from "./apps.js";

/** Whose logger hears an error that the default app emits without a context: the app that used it last. */
let latestSettings: Settings | undefined;

type KoaRequest = Koa.Request & { body?: unknown; params?: object };

/**
 * The Koa `ctx` that the last Koa link had, with what middleware left on it.
 * @example
 * app.get("/visits", (ctx) => ({ visits: koaContext(ctx).session.visits }));
 */
export function koaContext(ctx: Context): Koa.Context {
  const exchange = exchangeOf(ctx, "koaContext");
  const side = contextsOf<KoaSide>(exchange.req.raw)[0] ?? sideOf(exchange, undefined);
  side.share(exchange);
  return side.ctx;
}

/** The side of a named app, or else of the host or the default app. */
export function sideOf(exchange: Exchange, named: KoaApp | undefined): KoaSide {
  const app = named ?? (hostOf(exchange)?.koaApp as KoaApp | undefined) ?? defaultApp();
  const sides = contextsOf<KoaSide>(exchange.req.raw);
  return toFront(sides, sides.find(({ ctx }) => ctx.app === app) ?? guestSide(exchange, app));
}

export function hostSide(ctx: Koa.Context): KoaSide {
  const sides = contextsOf<KoaSide>(ctx.req);
  return toFront(sides, sides.find((side) => side.ctx === ctx) ?? new KoaSide(ctx));
}

/** One request as the middleware of one Koa app sees it. */
export class KoaSide implements Companion {
  readonly ctx: Koa.Context;
  readonly answer: Answer;
  /** The exchange that the context was made for, unless it is the host's. */
  readonly exchange: Exchange | undefined;
  /** The last error that came out of this app's middleware. */
  failure: unknown;
  #params: object | undefined;

  constructor(ctx: Koa.Context, exchange?: Exchange) {
    this.ctx = ctx;
    this.answer = new Answer(ctx);
    this.exchange = exchange;
  }

  /** Shows the context the state and the parsed body. */
  share(exchange: Exchange): void {
    const { ctx } = this;
    ctx.state = exchange.state;
    const parsed = sharedBody.parsed(ctx.req);
    if (parsed !== undefined) (ctx.request as KoaRequest).body = parsed;
  }

  /** Shows it the params of a native route or prefix, once, since a router may go on to add its own. */
  shareParams({ params, req }: Exchange): void {
    if (params === this.#params) return;
    this.#params = params;
    if (req.route !== undefined || Object.keys(params).length > 0)
      this.ctx.params = (this.ctx.request as KoaRequest).params = params;
  }

  /** Call before Koa code runs or goes on. */
  enter(exchange: Exchange): void {
    const { ctx } = this;
    this.share(exchange);
    if (exchange.out !== exchange.raw) ctx.res = ctx.request.res = ctx.response.res = exchange.out;
    if (exchange.res) this.answer.give(exchange);
    else this.answer.preset();
  }

  /** Call when Koa code has run. */
  leave(exchange: Exchange): void {
    const { ctx } = this;
    exchange.state = ctx.state;
    if (ctx.res !== exchange.raw) exchange.out = ctx.res;
    shareParsed(ctx.req, (ctx.request as KoaRequest).body);
  }

  /** An app hears of its own unhandled errors, and answers them if it has replaced `ctx.onerror`. */
  sendError(error: unknown): boolean {
    const { ctx } = this;
    if (error !== this.failure) return false;
    if (Object.hasOwn(ctx.app.context, "onerror") && !ctx.res.headersSent) {
      ctx.onerror(asError(error));
      return true;
    }
    if (ctx.app.listeners("error").some((listener) => listener !== ctx.app.onerror))
      ctx.app.emit("error", asError(error), ctx);
    return false;
  }
}

/** Does for the request what the app's own `callback` would have done before it called middleware. */
function guestSide(exchange: Exchange, app: KoaApp): KoaSide {
  const { req, raw } = exchange;
  const host = hostOf(exchange);
  const ctx = app.createContext(req.raw, raw) as Koa.Context;
  ctx.originalUrl = ctx.request.originalUrl = req.originalUrl;
  if (app === host?.koaApp) Object.assign(ctx, host.extras);
  if (host || app.proxy || isForwarded(req.raw)) {
    const { ip = "", ips, protocol, host: name = "" } = exchange.client;
    pin(ctx.request, { ip, ips, protocol, host: name });
  }
  const side = new KoaSide(ctx, exchange);
  if (app.listenerCount("error") === 0) app.on("error", isDefaultApp(app) ? logError : app.onerror);
  if (isDefaultApp(app)) latestSettings = exchange.settings;
  else exchange.addCompanion(side);
  return side;
}

function logError(error: unknown, ctx?: Koa.Context): void {
  const exchange = ctx?.req && contextsOf<KoaSide>(ctx.req).find((side) => side.ctx === ctx)?.exchange;
  if (exchange) exchange.logError(error);
  else latestSettings?.logError(error);
}

function toFront(sides: KoaSide[], side: KoaSide): KoaSide {
  const at = sides.indexOf(side);
  if (at > 0) sides.splice(at, 1);
  if (at !== 0) sides.unshift(side);
  return side;
}
