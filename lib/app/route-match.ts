// The routes that a request would come to, found without running a link.

import type { MatchOptions } from "../router/pattern.js";
import { type Layer, methodFor } from "../router/router.js";
import { joinPaths, withoutFinalSlash } from "../url/target.js";
import type { RouteInfo } from "./route-list.js";
import { type AppRuntime, runtimeOf } from "./runtime.js";

/** For each layer, what it has given for a method or for a nested route. */
const GIVEN = new WeakMap<Layer, Map<string | RouteInfo, RouteInfo>>();

/**
 * In the order that the request would reach them. One route is always the same object, so callers can cache by it.
 * A caller that has looked up the path's layers can give them.
 */
export function matchRoutes(
  app: AppRuntime,
  method: string,
  path: string,
  outer: MatchOptions,
  layers = app.router.layersFor(path),
): RouteInfo[] {
  const options = app.matchOptions(outer);
  const routes: RouteInfo[] = [];
  for (const layer of layers) {
    const taken = layer.pattern ? layer.pattern.match(path, options)?.[0] : "";
    if (taken === undefined) continue;
    if (layer.methods) {
      const registered = methodFor(layer, method);
      if (registered) routes.push(infoOf(layer, registered));
      continue;
    }
    for (const step of layer.steps) {
      const nested = runtimeOf(step);
      if (!nested) continue;
      const rest = path.slice(withoutFinalSlash(taken).length) || "/";
      for (const route of matchRoutes(nested, method, rest, outer)) routes.push(infoOf(layer, route));
    }
  }
  return routes;
}

/** `source` is a method of this route, or a route that is under this `use`. */
function infoOf(layer: Layer, source: string | RouteInfo): RouteInfo {
  const known = GIVEN.get(layer)?.get(source);
  if (known) return known;
  const text = layer.pattern?.text ?? "";
  const info =
    typeof source === "string"
      ? { method: source, path: text }
      : { method: source.method, path: joinPaths(withoutFinalSlash(text), source.path) };
  GIVEN.set(layer, (GIVEN.get(layer) ?? new Map()).set(source, info));
  return info;
}
