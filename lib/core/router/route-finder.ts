import { pathOf, withoutFinalSlash } from "../../http/url.js";
import type { Scope } from "../chain/environment.js";
import type { Exchange } from "../chain/exchange.js";
import { refuseAfterResponse } from "../chain/pending-response.js";
import { refuse } from "../chain/run.js";
import type { Chain, Step } from "../chain/step.js";
import type { MatchOptions, Pattern } from "./pattern.js";
import { type Layer, methodFor, type Route, type Router, type Use } from "./router.js";
import { disguisesInBase, disguisesParams } from "./spelling.js";

/** A request's progress among the layers of an app. */
interface Progress {
  /** The layers that were found for `url`, and the index of the next of them. */
  readonly url: string;
  readonly layers: readonly Layer[];
  readonly next: number;
  /** The layer that was entered last. After a URL rewrite, the search continues after it. */
  readonly last: Layer;
}

const REFUSE_PATH: Step = {
  run: (chain) => refuse(chain, "The path is ambiguous. Send it with no dot segments or needless escapes."),
};

/**
 * The step that finds the next layer of an app that a request matches. It inserts that layer's steps, followed by
 * another finder that continues the search.
 */
export class RouteFinder implements Step {
  readonly runsOn = "always";
  readonly isRouting = true;
  readonly #router: Router;
  readonly #options: MatchOptions;
  readonly #progress: Progress | undefined;

  constructor(router: Router, options: MatchOptions, progress?: Progress) {
    this.#router = router;
    this.#options = options;
    this.#progress = progress;
  }

  run(chain: Chain): void {
    const { exchange } = chain;
    const { url, path, method } = exchange.req;
    const { base } = exchange.scope;
    const before = this.#progress;
    if (before?.last.methods && !chain.error && exchange.req.route !== undefined) {
      exchange.setRoute();
      allow(exchange, before.last);
    }
    const isSameUrl = before?.url === url;
    if (before && !isSameUrl && pathOf(before.url) !== path) exchange.allowed = undefined;
    const layers = isSameUrl ? before.layers : this.#router.layersFor(path, base + url);

    for (let at = isSameUrl ? before.next : 0; at < layers.length; at++) {
      const layer = layers[at] as Layer;
      // An error skips routes, as in Express.
      if ((before && layer.order <= before.last.order) || (layer.methods && chain.error)) continue;
      const match = layer.pattern?.match(path, this.#options);
      const isAmbiguous = isAmbiguousFor(layer, match, base, url);
      if (match === null && !isAmbiguous) continue;
      if (layer.methods && !methodFor(layer, method)) {
        if (match) allow(exchange, layer);
        continue;
      }
      chain.insert([new RouteFinder(this.#router, this.#options, { url, layers, next: at + 1, last: layer })]);
      // Only later `use` links of the same app can receive a pending response.
      if (layer.methods || !before) refuseAfterResponse(exchange, before ? "A later route" : "A later app");
      if (isAmbiguous) chain.insert([REFUSE_PATH]);
      else if (layer.methods) enterRoute(chain, layer, match as RegExpExecArray);
      else chain.insert(layer.steps, match ? scopeUnder(layer, match, exchange.scope) : undefined);
      return;
    }
  }
}

/** Whether other code could read the URL as matching a prefix or wildcard route that it missed, or with other params. */
export function isAmbiguousFor(
  { isDisguise, pattern }: Layer,
  match: RegExpExecArray | null | undefined,
  base: string,
  url: string,
): boolean {
  if (!isDisguise) return false;
  if (match) return pattern?.hasGuardedParams === true && disguisesParams(url, withoutFinalSlash(match[0]));
  return isDisguise(url) || disguisesInBase(base, url, isDisguise);
}

function enterRoute(chain: Chain, route: Route, match: RegExpExecArray): void {
  const { exchange } = chain;
  const { app, options, base, basePattern, params } = exchange.scope;
  const scope = { app, options, base, basePattern, params: route.pattern.paramsOf(match, params) };
  chain.insert(route.steps, scope, "route");
  exchange.enter(scope);
  exchange.setRoute(methodFor(route, exchange.req.method), route.pattern.text);
}

function scopeUnder({ pattern }: Use, match: RegExpExecArray, outer: Scope): Scope {
  const prefix = pattern as Pattern;
  return {
    app: outer.app,
    options: outer.options,
    base: outer.base + withoutFinalSlash(match[0]),
    basePattern: outer.basePattern + withoutFinalSlash(prefix.text),
    params: prefix.paramsOf(match, outer.params),
  };
}

function allow(exchange: Exchange, { methods }: Route): void {
  exchange.allowed ??= { methods: new Set(), format: exchange.scope.options.format };
  for (const method of methods) exchange.allowed.methods.add(method);
}
