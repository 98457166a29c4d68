import { Readable } from "node:stream";
import type Koa from "koa";
import type { Link, LinkContext } from "../../lib/index.js";
import {
  BODY_HEADERS,
  type Client,
  type Exchange,
  isAwaitedEarly,
  type Params,
  pathOf,
  type Reply,
  Walk,
} from "../../lib/seam.js";
import { errorForHost } from "../shared/host-error.js";
import { type ForeignHost, Mount } from "../shared/mount.js";
import { DIALECT, waitForKoa } from "./from-koa.js";
import { hostSide, type KoaSide } from "./side.js";

/** What `createContext` puts on every context. */
const STANDARD = ["request", "response", "app", "req", "res", "originalUrl", "state"];

/**
 * Makes Koa middleware of an app or any other link. Its response is put on `ctx`, what it does not
 * answer goes on to the host's `next`, and an error that it does not recover is thrown to the host.
 * @example
 * legacy.use(toKoa(app));
 */
export function toKoa<State = Record<string, unknown>, Params = Record<string, string>, Out = unknown>(
  link: Link<LinkContext<State, Params, unknown>, Out>,
): Koa.Middleware {
  const mount = new Mount(link, "toKoa()", DIALECT, (walk) => (walk.exchange.host as KoaHost).takeOver(walk));
  return function ratpack(ctx, next) {
    return new Promise<void>((resolve, reject) => {
      const host = new KoaHost(ctx as Koa.Context, next);
      const exchange = mount.exchange(ctx.req, ctx.res, host);
      const walk = new Walk(exchange, (error) => {
        try {
          host.resume(exchange, error);
          resolve();
        } catch (thrown) {
          reject(thrown);
        }
      });
      walk.isAwaited = true;
      host.side.leave(exchange);
      host.side.answer.unset();
      mount.run(walk);
    });
  };
}

class KoaHost implements ForeignHost {
  readonly originalUrl: string;
  readonly params: Params;
  readonly state: object;
  readonly koaApp: Koa;
  readonly side: KoaSide;

  readonly #ctx: Koa.Context;
  readonly #next: Koa.Next;
  readonly #url: string;
  readonly #hostParams: unknown;
  readonly #headersBefore: string[];
  /** The headers that links had added when the host took over. */
  #headersAdded: string[] | undefined;

  constructor(ctx: Koa.Context, next: Koa.Next) {
    this.originalUrl = ctx.originalUrl;
    this.params = ctx.params ?? {};
    this.state = ctx.state;
    this.koaApp = ctx.app;
    this.side = hostSide(ctx);
    this.#ctx = ctx;
    this.#next = next;
    this.#url = ctx.req.url as string;
    this.#hostParams = ctx.params;
    this.#headersBefore = ctx.res.getHeaderNames();
  }

  /** Koa keeps no record of a mount's prefix, but it is what the URL has lost. */
  get base(): string {
    const [whole, rest] = [pathOf(this.originalUrl), pathOf(this.#url)];
    if (whole.endsWith(rest)) return whole.slice(0, -rest.length);
    return rest === "/" ? whole : "";
  }

  get extras(): object {
    return Object.fromEntries(Object.entries(this.#ctx).filter(([name]) => !STANDARD.includes(name)));
  }

  client(): Client {
    const { ip, ips, protocol, host } = this.#ctx.request;
    return { ip: ip || undefined, ips, protocol, host };
  }

  takeOver(walk: Walk): false {
    const { exchange } = walk;
    exchange.isHandedOver = true;
    this.#restoreParams();
    this.side.enter(exchange);
    this.#headersAdded = exchange.raw.getHeaderNames().filter((name) => !this.#headersBefore.includes(name));
    return waitForKoa(walk, walk.pause(), this.side, this.#next);
  }

  /** Gives the outcome to the middleware that comes before, or throws it. */
  resume(exchange: Exchange, error: unknown): void {
    exchange.leave();
    this.side.enter(exchange);
    if (error) {
      // Koa's error page clears every header, and then sets the error's. An error of the host's own
      // gets only those that links added, so that it is otherwise as it would be without them.
      const names = (this.#headersAdded ?? exchange.raw.getHeaderNames()).filter(
        (name) => !BODY_HEADERS.includes(name),
      );
      throw errorForHost(error, Object.fromEntries(names.map((name) => [name, exchange.raw.getHeader(name)])));
    }
    const { res, response } = this.#ctx;
    if (response.body instanceof Readable && isAwaitedEarly(res, exchange.res as Reply)) {
      res.once("pipe", () => res.headersSent || res.flushHeaders());
    }
  }

  #restoreParams(): void {
    if (this.#ctx.params !== this.#hostParams)
      this.#ctx.params = Object.assign(this.#ctx.request, { params: this.#hostParams }).params;
  }
}
