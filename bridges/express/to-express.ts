import type { Request, RequestHandler, Response } from "express";
import {
  type Chain,
  Exchange,
  type Home,
  type MountedLink,
  type ScopeOptions,
  type Settings,
  sendError,
  serveChain,
} from "../../lib/bridge.js";
import type { Client } from "../../lib/http/connection/client.js";
import { setStatus } from "../../lib/http/headers/head.js";
import { dropHeaders } from "../../lib/http/headers/headers.js";
import { toDictionaryMode } from "../../lib/server/tuning/before-node-24.js";
import { sharedBody } from "../shared/body/shared-body.js";
import { asFailure, type Next } from "../shared/connect-step.js";
import { holdOver, holdResponse, releaseResponse } from "../shared/hold/chain-hold.js";
import type { Host } from "../shared/host/host.js";
import { errorForHost } from "../shared/host/host-error.js";
import { Mount } from "../shared/host/mount.js";
import { koaContextsOf } from "../shared/request/apps.js";
import { adapterOf } from "./adapter.js";
import type { ExpressApp } from "./apps.js";
import { homeOf } from "./steps.js";

/**
 * Makes Express middleware of an app or any other link. A request that gets no response goes on to the host's `next`,
 * and an unrecovered error goes to the host's error handlers.
 * @example
 * legacy.use("/v2", toExpress(app));
 */
export function toExpress<State = Record<string, unknown>, Params = Record<string, string>, Out = unknown>(
  link: MountedLink<State, Params, Out>,
): RequestHandler {
  const mount = new Mount(link, "toExpress()", "connect");
  return mount.runBy<RequestHandler>(function ratpack(req, res, next) {
    if (!req.app)
      throw new TypeError("What toExpress() gives runs inside an Express app. For a bare server, use app.listener.");
    toDictionaryMode(req, res);
    const host = new ExpressHost(mount.settingsFor(req), req, res, next);
    const exchange = new Exchange(req, res, host);
    mount.log(exchange);
    adapterOf(exchange);
    serveChain(exchange, mount.steps, (error) => host.fail(exchange, error));
  });
}

class ExpressHost implements Host {
  readonly settings: Settings;
  readonly bodyReader = sharedBody;
  readonly home: Home;
  readonly options: ScopeOptions;
  readonly received: Host["received"];
  readonly base: string;
  signal: string | undefined;

  readonly #req: Request;
  readonly #next: Next;
  readonly #routerNext: Request["next"];

  constructor(settings: Settings, req: Request, res: Response, next: Next) {
    this.settings = settings;
    this.home = homeOf(req.app as ExpressApp);
    this.options = this.home.options();
    this.received = { originalUrl: req.originalUrl, params: req.params, state: res.locals };
    this.base = req.baseUrl;
    this.#req = req;
    this.#next = next;
    this.#routerNext = req.next;
  }

  clientOf(exchange: Exchange): Client {
    return this.home.clientOf(exchange);
  }

  takeOver(chain: Chain): void {
    this.#restore(chain.exchange);
    chain.pause();
    const hold = holdResponse(chain);
    this.#next(this.signal);
    hold?.middlewareReturned();
  }

  fail(exchange: Exchange, error: unknown): void {
    // The host's handlers could not write past middleware that is still writing into a hold.
    if (!releaseResponse(exchange)) {
      sendError(exchange, error);
      return;
    }
    // Express's page would take the status of a response, held or Koa's, that the error has replaced.
    const mayHaveStatus = holdOver(exchange) || koaContextsOf(exchange.req.raw).length > 0;
    if (mayHaveStatus && !exchange.raw.headersSent) setStatus(exchange.raw, 200);
    for (const hooks of exchange.hooks) hooks.onError?.(error, false);
    this.#restore(exchange);
    this.#next(errorForHost(asFailure(error), exchange.raw));
  }

  /** Gives the host its request back as it was. */
  #restore(exchange: Exchange): void {
    // Node throws if `Trailer` is set beside the `Content-Length` of Express's own pages.
    if (!exchange.raw.headersSent) dropHeaders(exchange.raw, ["trailer"]);
    exchange.enter();
    adapterOf(exchange).prepare();
    this.#req.next = this.#routerNext;
  }
}
