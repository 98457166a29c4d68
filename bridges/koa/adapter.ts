// Keeps a Koa `ctx` in step with the request and the response as native links see them.

import type Koa from "koa";
import type { Exchange, RequestHooks, Responder } from "../../lib/bridge.js";
import type { Context } from "../../lib/index.js";
import { sharedBody, shareParsed } from "../shared/body/shared-body.js";
import { type ChainHold, holdOver } from "../shared/hold/chain-hold.js";
import { holdsOn } from "../shared/hold/hold.js";
import { exchangeOf, homeAppOf, hostOf } from "../shared/host/host.js";
import { addKoaContext, koaContextsOf, lastNamedApp, useKoaContext } from "../shared/request/apps.js";
import { appThatDecidesClient, clientFields, isForwarded } from "../shared/request/client.js";
import { makeSettable } from "../shared/request/getters.js";
import { defaultApp, isKoaApp, type KoaApp } from "./apps.js";
import { KoaErrors } from "./errors.js";
import { KoaResponse } from "./response.js";

const ADAPTER = Symbol("ratpack.adapter");

type KoaContext = Koa.Context & { [ADAPTER]?: KoaAdapter };
type KoaRequest = Koa.Request & { body?: unknown; params?: object };

const useClientOf = clientFields<Koa.Request>({
  ip: ({ ip }) => ip ?? "",
  ips: ({ ips }) => ips,
  protocol: ({ protocol }) => protocol,
  host: ({ host }) => host ?? "",
});

/**
 * The Koa `ctx` that the last Koa link had, with what middleware left on it.
 * @example
 * app.get("/visits", (ctx) => ({ visits: koaContext(ctx).session.visits }));
 */
export function koaContext(ctx: Context): Koa.Context {
  const exchange = exchangeOf(ctx, "koaContext");
  const adapter = adapterOf(exchange, koaContextsOf(exchange.req.raw)[0]?.app as KoaApp | undefined);
  adapter.showRequest(exchange);
  adapter.watchForAnswer(exchange);
  exchange.req.forgetQuery();
  return adapter.ctx;
}

/** The adapter for `given`, or else for the home app, the app that a link named last, or the default app. */
export function adapterOf(exchange: Exchange, given: KoaApp | undefined): KoaAdapter {
  const home = homeAppOf(exchange);
  const app = given ?? (isKoaApp(home) ? home : (lastNamedApp(exchange.req.raw, "koa") as KoaApp | undefined));
  return adapterFor(contextOf(exchange, app ?? defaultApp()));
}

/** The adapter of a context that already exists, such as a host's. */
export function adapterFor(ctx: KoaContext): KoaAdapter {
  useKoaContext(ctx.req, ctx);
  ctx[ADAPTER] ??= new KoaAdapter(ctx);
  return ctx[ADAPTER];
}

/** The request's context in an app. A new one gets what the app's own `callback` would have given it. */
export function contextOf(exchange: Exchange, app: KoaApp): Koa.Context {
  const { req, raw, state } = exchange;
  const known = koaContextsOf(req.raw).find((ctx) => ctx.app === app);
  if (known) return known as Koa.Context;
  const ctx = app.createContext(req.raw, raw) as KoaContext;
  ctx.originalUrl = ctx.request.originalUrl = req.originalUrl;
  // A framework that is built on Koa may have begun the state.
  for (const key in ctx.state) if (!(key in state)) Reflect.set(state, key, ctx.state[key]);
  addKoaContext(req.raw, ctx);
  ctx[ADAPTER] = new KoaAdapter(ctx);
  ctx[ADAPTER].errors.linkTo(exchange);
  return ctx;
}

/** One request as the middleware of one Koa app sees it. */
export class KoaAdapter implements RequestHooks {
  readonly ctx: Koa.Context;
  readonly response: KoaResponse;
  readonly errors: KoaErrors;
  /** Koa's own. Middleware may put something else at `ctx.request`, as GraphQL servers do. */
  readonly request: KoaRequest;
  /** The pattern of the native route that the request is in. */
  route: string | undefined;
  /** The params that were last put on the context. */
  #params: object | undefined;
  /** `ctx.mountPath` outside any ratpack prefix, while it is under one. */
  #outer: { mountPath: string | undefined } | undefined;
  /** The hold that the context's response has to get past. */
  #hold: ChainHold | undefined;
  /** The body and status as a native link found them, while it has the context. */
  #lent: { body: unknown; status: number } | undefined;

  constructor(ctx: Koa.Context) {
    this.ctx = ctx;
    this.request = ctx.response.request;
    this.response = new KoaResponse(ctx);
    this.errors = new KoaErrors(ctx, this.response);
  }

  /** Puts the state, the client and the parsed body on the context. */
  showRequest(exchange: Exchange): void {
    const { ctx } = this;
    ctx.state = exchange.state;
    if (this.errors.isLinked && this.#mayDisagreeOnClient(exchange)) useClientOf(this.request, exchange);
    const parsed = sharedBody.parsed(exchange.req.raw);
    if (parsed !== undefined) this.request.body = parsed;
  }

  /** Puts the params of a native route or prefix on the context. It does so once, since a router may add its own. */
  showRoute({ params, req }: Exchange): void {
    this.route = req.fullRoute;
    if (params === this.#params) return;
    this.#params = params;
    if (req.route !== undefined || Object.keys(params).length > 0) this.ctx.params = this.request.params = params;
  }

  watchForAnswer(exchange: Exchange): void {
    this.#lent ??= { body: this.ctx.response.body, status: exchange.raw.statusCode };
    if (!exchange.hooks.includes(this)) exchange.addHooks(this);
  }

  /** In Koa, middleware responds by setting a body or an error status, and then returning. */
  takeAnswer(chain: Responder): boolean {
    const [lent, { body, status }] = [this.#lent, this.ctx.response];
    this.#lent = undefined;
    const hasAnswered =
      lent !== undefined &&
      ((this.response.hasBody && body !== lent.body) || (status >= 400 && status !== lent.status));
    if (hasAnswered) this.response.giveTo(chain);
    return hasAnswered;
  }

  /** Call before Koa code runs or resumes. */
  enter(exchange: Exchange): void {
    this.#lent = undefined;
    this.showRequest(exchange);
    this.#showPrefix(exchange);
    makeSettable(exchange.req.raw);
    this.#getPastHolds(exchange);
    if (exchange.res) this.response.takeFrom(exchange);
    else this.response.presetNotFound();
  }

  /** Call when Koa code has run. */
  leave(exchange: Exchange): void {
    exchange.state = this.ctx.state;
    exchange.req.forgetQuery();
    shareParsed(exchange.req.raw, this.request.body);
    const holds = holdsOn(exchange.raw);
    if (!holds) return;
    // The hold may be that of an app that is mounted in this Koa app.
    if (this.#hold && !exchange.hooks.includes(this.#hold)) exchange.addHooks(this.#hold);
    for (const hold of holds) {
      // Code that sets `respond` to false will write to Node's response itself, whenever it likes.
      if (this.ctx.respond === false && hold.state === "suspended") hold.tryRelease();
      else hold.resume();
    }
  }

  /** Whether another setting overrides the app's `proxy`, and the two could disagree about the client. */
  #mayDisagreeOnClient(exchange: Exchange): boolean {
    const { app } = this.ctx;
    const decider = appThatDecidesClient(exchange);
    return decider ? app !== decider : app.proxy || isForwarded(exchange.req.raw);
  }

  /** Sets `ctx.mountPath` as koa-mount does. Code that builds its own URLs relies on it. */
  #showPrefix(exchange: Exchange): void {
    const { ctx } = this;
    const { base } = exchange.scope;
    if (base) {
      this.#outer ??= { mountPath: ctx.mountPath };
      ctx.mountPath = (hostOf(exchange)?.base ?? "") + base;
    } else if (this.#outer) {
      ctx.mountPath = this.#outer.mountPath;
      this.#outer = undefined;
    } else if (this.errors.isLinked && hostOf(exchange)?.base) {
      ctx.mountPath ??= hostOf(exchange)?.base;
    }
  }

  /** Koa code reads and writes `ctx.res`, and must not find there what a hold shows to Express code. */
  #getPastHolds(exchange: Exchange): void {
    const holds = holdsOn(exchange.raw);
    if (!holds) return;
    for (const hold of holds) hold.suspend();
    this.#hold = holdOver(exchange) ?? this.#hold;
    if (this.#hold) this.ctx.res = this.request.res = this.ctx.response.res = this.#hold.view();
  }
}
