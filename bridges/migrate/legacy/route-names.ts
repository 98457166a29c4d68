// Names the old route that a request goes to, for the report. This needs no `legacy` option.
import type { IncomingMessage } from "node:http";
import type { Exchange } from "../../../lib/bridge.js";
import { pathOf } from "../../../lib/http/target.js";
import { hostOf } from "../../shared/host/host.js";
import { koaContextsOf } from "../../shared/request/koa-contexts.js";
import { isExpressApp, outermostApp, patternByRequest, readExpress, watchRoutes } from "./express-router.js";
import { routesTaken } from "./koa-router.js";
import { type OldLayer, under } from "./layer.js";

type Request = IncomingMessage & { app?: object; baseUrl?: string };

/** For each route of Express, where it is in the app that it was first seen in. A router may be mounted twice. */
const PLACES = new WeakMap<object, OldLayer[]>();

/** The old routes that one request goes through. */
export class OldRoutes {
  readonly #exchange: Exchange;
  readonly #method: string;
  #inExpress: string[] | undefined;

  constructor(exchange: Exchange) {
    const req: Request = exchange.req.raw;
    this.#exchange = exchange;
    this.#method = exchange.req.method;
    // In a Koa host no Express code can come later, and the watch would cost every request something.
    if (exchange.isShared && (req.app || !hostOf(exchange))) {
      watchRoutes(req, (route) => {
        this.#inExpress = [...(this.#inExpress ?? []), this.#expressPattern(route)];
      });
    }
  }

  /** Their whole patterns, in order. The last is that of the route that answered. */
  patterns(): readonly string[] {
    if (this.#inExpress) return this.#inExpress;
    const { req, scope } = this.#exchange;
    for (const ctx of koaContextsOf(req.raw)) {
      const taken = routesTaken(ctx, this.#method, pathOf(req.originalUrl), scope.base);
      if (taken.length > 0)
        return scope.basePattern ? taken.map((pattern) => under(scope.basePattern, pattern)) : taken;
    }
    return [];
  }

  #expressPattern(route: object): string {
    const req: Request = this.#exchange.req.raw;
    const { base, basePattern } = this.#exchange.scope;
    const path = ((req.baseUrl ?? "") + pathOf(req.url ?? "")).slice(base.length);
    const places = placesOf(route, req.app);
    const place = places.find((layer) => layer.match(path) !== undefined) ?? places[0];
    return under(basePattern, place?.patterns().join() ?? patternByRequest(route, req, base));
  }
}

function placesOf(route: object, app: object | undefined): readonly OldLayer[] {
  if (!PLACES.has(route)) {
    const found = new Map<object, OldLayer[]>([[route, []]]);
    try {
      for (const layer of isExpressApp(app) ? readExpress(outermostApp(app), true) : []) {
        if (layer.route) found.set(layer.route, [...(found.get(layer.route) ?? []), layer]);
      }
    } catch {
      // The route is then named by what the request shows of it.
    }
    for (const [one, layers] of found) PLACES.set(one, layers);
  }
  return PLACES.get(route) ?? [];
}
