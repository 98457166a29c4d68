// Names the old route that a request goes to, for the report. This needs no `legacy` option.
import type { IncomingMessage } from "node:http";
import type { Exchange } from "../../../lib/bridge.js";
import { pathOf } from "../../../lib/url/target.js";
import { hostOf } from "../../shared/host/host.js";
import { koaContextsOf } from "../../shared/request/koa-contexts.js";
import {
  isExpressApp,
  methodOfRoute,
  outermostApp,
  patternByRequest,
  readExpress,
  watchRoutes,
} from "./express-router.js";
import { routesTaken } from "./koa-router.js";
import { type OldLayer, under } from "./layer.js";

type Request = IncomingMessage & { app?: object; baseUrl?: string };

/** For each route of Express, where it is in the app that it was first seen in. A router may be mounted twice. */
const PLACES = new WeakMap<object, OldLayer[]>();

/** For a route that has one place and no ratpack prefix, its name by the method of the request. */
const NAMES = new WeakMap<object, Map<string, string>>();

/** The old routes that one request goes through. */
export class OldRoutes {
  readonly #exchange: Exchange;
  readonly #inExpress: string[] = [];

  constructor(exchange: Exchange) {
    const req: Request = exchange.req.raw;
    this.#exchange = exchange;
    // In a Koa host no Express code can come later, and the watch would cost every request something.
    if (exchange.isShared && (req.app || !hostOf(exchange))) {
      watchRoutes(req, (route) => this.#inExpress.push(this.#expressName(route)));
    }
  }

  /** Such as `GET /users/:id`, in order. The last is that of the route that answered. */
  names(): readonly string[] {
    if (this.#inExpress.length > 0) return this.#inExpress;
    const { req, scope } = this.#exchange;
    for (const ctx of koaContextsOf(req.raw)) {
      const taken = routesTaken(ctx, req.method, () => pathOf(req.originalUrl), scope);
      if (taken.length > 0) return taken;
    }
    return [];
  }

  #expressName(route: object): string {
    const { raw, method } = this.#exchange.req;
    const req: Request = raw;
    const { base, basePattern } = this.#exchange.scope;
    const known = basePattern ? undefined : NAMES.get(route)?.get(method);
    if (known) return known;

    const places = placesOf(route, req.app);
    // To be matched is also what shows a prefix that the router does not keep.
    const path = ((req.baseUrl ?? "") + pathOf(req.url ?? "")).slice(base.length);
    const place = places.find((layer) => layer.match(path) !== undefined) ?? places[0];
    const pattern = place?.patterns().join() ?? patternByRequest(route, req, base);
    const name = `${methodOfRoute(route, method)} ${under(basePattern, pattern)}`;
    if (places.length === 1 && !basePattern) NAMES.set(route, (NAMES.get(route) ?? new Map()).set(method, name));
    return name;
  }
}

function placesOf(route: object, app: object | undefined): readonly OldLayer[] {
  if (!PLACES.has(route)) {
    const found = new Map<object, OldLayer[]>([[route, []]]);
    try {
      for (const layer of isExpressApp(app) ? readExpress(outermostApp(app), true) : []) {
        const others = layer.route && (found.get(layer.route) ?? []);
        // A route has a layer for each of its methods, all in one place.
        const isNewPlace = others?.every((other) => other.patterns().join() !== layer.patterns().join());
        if (layer.route && others && isNewPlace) found.set(layer.route, [...others, layer]);
      }
    } catch {
      // The route is then named by what the request shows of it.
    }
    for (const [one, layers] of found) PLACES.set(one, layers);
  }
  return PLACES.get(route) ?? [];
}
