import type { OutgoingHttpHeaders } from "node:http";
import type Koa from "koa";
import {
  type Chain,
  DEFAULT_OPTIONS,
  Exchange,
  type Home,
  type MountedLink,
  runChain,
  type Settings,
  sendError,
} from "../../lib/bridge.js";
import type { Client } from "../../lib/http/connection/client.js";
import { BODY_HEADERS, dropHeaders, HeaderSnapshot } from "../../lib/http/headers/headers.js";
import { pathOf } from "../../lib/http/url.js";
import { sharedBody } from "../shared/body/shared-body.js";
import type { Host } from "../shared/host/host.js";
import { errorForHost } from "../shared/host/host-error.js";
import { Mount } from "../shared/host/mount.js";
import { useKoaContext } from "../shared/request/apps.js";
import { adapterFor, type KoaAdapter } from "./adapter.js";
import { leaveToKoa } from "./leave-to-koa.js";
import { homeOf, KoaCall } from "./steps.js";

/**
 * Makes Koa middleware of an app or any other link. The link's response is put on `ctx`. A request that gets none goes
 * on to the host's `next`, and an unrecovered error is thrown to the host.
 * @example
 * legacy.use(toKoa(app));
 */
export function toKoa<State = Record<string, unknown>, Params = Record<string, string>, Out = unknown>(
  link: MountedLink<State, Params, Out>,
): Koa.Middleware {
  const mount = new Mount(link, "toKoa()", "koa");
  return mount.runBy<Koa.Middleware>(function ratpack(ctx, next) {
    useKoaContext(ctx.req, ctx);
    const host = new KoaHost(mount.settings, ctx as Koa.Context, next);
    const exchange = new Exchange(ctx.req, ctx.res, host);
    return new Promise<void>((resolve, reject) => {
      mount.log(exchange);
      host.begin(exchange);
      runChain(exchange, mount.steps, (error) => {
        try {
          host.resume(exchange, error);
          resolve();
        } catch (thrown) {
          reject(thrown);
        }
      });
    });
  });
}

/** Koa keeps no record of a mount's prefix, but it is what the URL has lost. */
function mountPrefix(originalUrl: string, url: string): string {
  const [whole, rest] = [pathOf(originalUrl), pathOf(url)];
  if (whole.endsWith(rest)) return whole.slice(0, -rest.length);
  return rest === "/" ? whole : "";
}

class KoaHost implements Host {
  readonly settings: Settings;
  readonly bodyReader = sharedBody;
  readonly options = DEFAULT_OPTIONS;
  readonly received: Host["received"];

  readonly #ctx: Koa.Context;
  readonly #next: Koa.Next;
  readonly #url: string;
  readonly #hostParams: object | undefined;
  #headersBefore: HeaderSnapshot | undefined;
  /** Set when the host takes over, with the headers that links had added by then. */
  #takenOver: { headers: OutgoingHttpHeaders | undefined } | undefined;
  #hasResumed = false;

  constructor(settings: Settings, ctx: Koa.Context, next: Koa.Next) {
    this.settings = settings;
    this.received = { originalUrl: ctx.originalUrl, params: ctx.params ?? {}, state: ctx.state };
    this.#ctx = ctx;
    this.#next = next;
    this.#url = ctx.req.url as string;
    this.#hostParams = ctx.params;
  }

  get #adapter(): KoaAdapter {
    return adapterFor(this.#ctx);
  }

  get home(): Home {
    return homeOf(this.#ctx.app);
  }

  get base(): string {
    return mountPrefix(this.received.originalUrl, this.#url);
  }

  clientOf(exchange: Exchange): Client {
    return this.home.clientOf(exchange);
  }

  /** Gives the request to the link. */
  begin(exchange: Exchange): void {
    this.#headersBefore = new HeaderSnapshot(this.#ctx.res);
    this.#adapter.response.restoreStatus();
    this.#adapter.leave(exchange);
  }

  takeOver(chain: Chain): void {
    const { exchange } = chain;
    if (this.#ctx.params !== this.#hostParams) this.#ctx.params = this.#adapter.request.params = this.#hostParams;
    this.#adapter.enter(exchange);
    // Node throws if `Trailer` is set beside the `Content-Length` of Koa's own pages.
    if (!exchange.raw.headersSent) dropHeaders(exchange.raw, ["trailer"]);
    this.#takenOver = { headers: this.#headersOfLinks() };
    new KoaCall(chain, this.#adapter).start(this.#next);
  }

  /** Passes the response to the host's earlier middleware, or throws the error to it. */
  resume(exchange: Exchange, error: unknown): void {
    // Middleware may still fail the chain, from a timer, when the host has stopped listening.
    if (this.#hasResumed && error) sendError(exchange, error);
    if (this.#hasResumed) return;
    this.#hasResumed = true;
    exchange.enter();
    try {
      if (error) throw error;
      leaveToKoa(exchange, this.#adapter);
    } catch (thrown) {
      exchange.res = undefined;
      this.#adapter.enter(exchange);
      for (const hooks of exchange.hooks) hooks.onError?.(thrown, false);
      // Koa's error page clears every header, and then sets the error's. It is to keep those of links, and no others.
      throw errorForHost(thrown, exchange.raw, this.#takenOver ? this.#takenOver.headers : this.#headersOfLinks());
    }
  }

  /** The headers that links have set or changed, and of the cookies only those that they have added. */
  #headersOfLinks(): OutgoingHttpHeaders | undefined {
    const set = this.#headersBefore
      ?.changes()
      .filter(([name, lines]) => lines.length > 0 && !BODY_HEADERS.includes(name));
    return Object.fromEntries(set?.map(([name, lines]) => [name, lines.length === 1 ? lines[0] : lines]) ?? []);
  }
}
