import type { Request, RequestHandler, Response } from "express";
import type { Link, LinkContext } from "../../lib/index.js";
import { type Client, type Exchange, type Params, Walk } from "../../lib/seam.js";
import { holdResponse, reclaimResponse } from "../shared/hold.js";
import { errorForHost } from "../shared/host-error.js";
import { DIALECT, failure, type Next } from "../shared/middleware.js";
import { type ForeignHost, Mount } from "../shared/mount.js";
import { type ExpressApp, isExpress4 } from "./apps.js";
import { toDictionaryMode } from "./dictionary-mode.js";
import { sideOf } from "./side.js";

/**
 * Makes Express middleware of an app or any other link. What it does not answer goes on to the host's
 * `next`, and an error that it does not recover to the host's error handlers.
 * @example
 * legacy.use("/v2", toExpress(app));
 */
export function toExpress<State = Record<string, unknown>, Params = Record<string, string>, Out = unknown>(
  link: Link<LinkContext<State, Params, unknown>, Out>,
): RequestHandler {
  const mount = new Mount(link, "toExpress()", DIALECT, (walk) => (walk.exchange.host as ExpressHost).takeOver(walk));
  return function ratpack(req, res, next) {
    if (!req.app)
      throw new TypeError("What toExpress() gives runs inside an Express app. For a bare server, use app.listener.");
    toDictionaryMode(req, res);
    const host = new ExpressHost(req, res, next);
    const exchange = mount.exchange(req, res, host);
    sideOf(exchange);
    mount.run(new Walk(exchange, (error) => (error ? host.fail(exchange, error) : exchange.finish())));
  };
}

class ExpressHost implements ForeignHost {
  readonly originalUrl: string;
  readonly params: Params;
  readonly state: object;
  readonly base: string;
  readonly expressApp: ExpressApp;
  signal: string | undefined;

  readonly #req: Request;
  readonly #next: Next;
  readonly #routerNext: Request["next"];

  constructor(req: Request, res: Response, next: Next) {
    this.originalUrl = req.originalUrl;
    this.params = req.params;
    this.state = res.locals;
    this.base = req.baseUrl;
    this.expressApp = req.app as ExpressApp;
    this.#req = req;
    this.#next = next;
    this.#routerNext = req.next;
  }

  client(): Client {
    const { ip, ips, protocol, hostname } = this.#req;
    // Express 4 has no getter that keeps the port.
    const own = this.#req.headers.host;
    const host = !isExpress4(this.expressApp) ? this.#req.host : own?.startsWith(`${hostname}:`) ? own : hostname;
    return { ip, ips, protocol, host };
  }

  takeOver(walk: Walk): false {
    walk.exchange.isHandedOver = true;
    this.#restore(walk.exchange);
    holdResponse(walk, walk.pause());
    this.#next(this.signal);
    return false;
  }

  fail(exchange: Exchange, error: unknown): void {
    if (reclaimResponse(exchange)) {
      this.#restore(exchange);
      this.#next(errorForHost(failure(error)));
    } else {
      exchange.finish(error);
    }
  }

  #restore(exchange: Exchange): void {
    exchange.leave();
    sideOf(exchange).dress();
    this.#req.next = this.#routerNext;
  }
}
