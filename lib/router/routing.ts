import type { Exchange, Scope } from "../chain/exchange.js";
import { type Frame, Sequence, type Walk } from "../chain/walk.js";
import { reply } from "../response/reply.js";
import { answers, type Layer, type Route, type Router, type Use } from "./router.js";

/** A request's place among the layers of one app. */
export class Routing implements Frame {
  readonly parent: Frame | undefined;
  readonly unit = "app";
  readonly #router: Router;
  readonly #scope: Scope;
  /** The path that `#layers` was found for. */
  #path: string | undefined;
  #layers: readonly Layer[] | undefined;
  #next = 0;
  /** The layer that was entered last. After a rewrite, routing goes on behind it. */
  #last: Layer | undefined;

  constructor(parent: Frame | undefined, router: Router, scope: Scope) {
    this.parent = parent;
    this.#router = router;
    this.#scope = scope;
  }

  advance(walk: Walk): boolean {
    const { exchange } = walk;
    exchange.enter(this.#scope);
    if (this.#last?.methods && !walk.error && exchange.req.route !== undefined) {
      exchange.setRoute(undefined);
      allow(exchange, this.#last);
    }
    const { path } = exchange.req;
    if (!this.#layers || path !== this.#path) {
      if (this.#layers) exchange.allowed = undefined;
      this.#path = path;
      this.#layers = this.#router.layersFor(path);
      this.#next = 0;
    }
    while (this.#next < this.#layers.length) {
      const layer = this.#layers[this.#next++] as Layer;
      if (this.#last && layer.order <= this.#last.order) continue;
      const frame = layer.methods ? this.#intoRoute(walk, layer, path) : this.#intoUse(layer, path);
      if (!frame) continue;
      this.#last = layer;
      walk.frame = frame;
      return true;
    }
    walk.frame = this.parent;
    return true;
  }

  #intoRoute({ exchange, error }: Walk, route: Route, path: string): Frame | undefined {
    const match = error ? null : route.pattern.match(path);
    if (!match) return undefined;
    if (!answers(route, exchange.req.method)) {
      allow(exchange, route);
      return undefined;
    }
    if (exchange.admits?.(route) === false) return undefined;
    const { app, bodyLimit, base, params } = this.#scope;
    const scope = { app, bodyLimit, base, params: route.pattern.paramsOf(match, params) };
    exchange.enter(scope);
    exchange.setRoute(route.pattern.text);
    return new Sequence(this, route.steps, scope, "route");
  }

  #intoUse(use: Use, path: string): Frame | undefined {
    if (!use.pattern) return new Sequence(this, use.steps, this.#scope);
    const match = use.pattern.match(path);
    if (!match) return use.isDisguise?.(path) ? new Sequence(this, REFUSE, this.#scope) : undefined;
    const { app, bodyLimit, base, params } = this.#scope;
    const taken = match[0].replace(/\/$/, "");
    return new Sequence(this, use.steps, {
      app,
      bodyLimit,
      base: base + taken,
      params: use.pattern.paramsOf(match, params),
    });
  }
}

function allow(exchange: Exchange, { methods }: Route): void {
  exchange.allowed ??= new Set();
  for (const method of methods) exchange.allowed.add(method);
}

/** A response and not an error, since an error handler could let the request go on. */
function refuse(walk: Walk): false {
  walk.exchange.res = reply("The path is ambiguous. Send it with no dot segments or needless escapes.", {
    status: 400,
  });
  return walk.end();
}

const REFUSE = [{ run: refuse }];
