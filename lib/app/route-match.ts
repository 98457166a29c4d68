// The routes that a request would come to, found without running a link.

import type { MatchOptions } from "../router/pattern.js";
import { methodFor } from "../router/router.js";
import { joinPaths, withoutFinalSlash } from "../url/target.js";
import type { RouteInfo } from "./route-list.js";
import { type AppRuntime, runtimeOf } from "./runtime.js";

/** In the order that the request would reach them. A caller that has looked up the path's layers can give them. */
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
      if (registered) routes.push({ method: registered, path: layer.pattern.text });
      continue;
    }
    for (const step of layer.steps) {
      const nested = runtimeOf(step);
      if (!nested) continue;
      const rest = path.slice(withoutFinalSlash(taken).length) || "/";
      for (const route of matchRoutes(nested, method, rest, outer)) {
        routes.push({ method: route.method, path: joinPaths(layer.pattern?.text ?? "", route.path) });
      }
    }
  }
  return routes;
}
