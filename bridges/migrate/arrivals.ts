// The moved routes that a request would come to, found without running a link.
import { type AppRuntime, type Layer, methodFor, runtimeOf } from "../../lib/bridge.js";
import { joinPaths, withoutFinalSlash } from "../../lib/url/target.js";
import type { Handover } from "../shared/host/handover.js";
import { joinName } from "./route-name.js";

/** A moved route that a request has come to. */
export interface Arrival {
  /** Such as `GET /api/users/:id`. */
  readonly name: string;
  /** The route's pattern, with the prefixes inside the moved app. */
  readonly pattern: string;
  /** The request's path as the moved app has it, and what ratpack prefixes outside that app took off. */
  readonly path: string;
  readonly base: string;
}

/** The request that routes are sought for, its whole path, and those found so far. */
interface Search {
  readonly handover: Handover;
  readonly path: string;
  readonly found: Arrival[];
}

/** In the order that the request would reach them. `layers` are those that the app's router has for `path`. */
export function findArrivals(app: AppRuntime, layers: readonly Layer[], handover: Handover, path: string): Arrival[] {
  const found: Arrival[] = [];
  search(app, layers, "", path, { handover, path, found });
  return found;
}

/** `rest` is what is left of the path under the pattern `prefix`. */
function search(app: AppRuntime, layers: readonly Layer[], prefix: string, rest: string, goal: Search): void {
  const { handover, path, found } = goal;
  const options = app.matchOptions(handover.options);
  for (const layer of layers) {
    if (layer.methods) {
      const method = methodFor(layer, handover.req.method as string);
      if (!method || !layer.pattern.match(rest, options)) continue;
      const pattern = prefix ? joinPaths(prefix, layer.pattern.text) : layer.pattern.text;
      found.push({ name: joinName(method, pattern), pattern, path, base: handover.base });
      continue;
    }
    const taken = layer.pattern ? layer.pattern.match(rest, options)?.[0] : "";
    if (taken === undefined) continue;
    for (const step of layer.steps) {
      const nested = runtimeOf(step);
      if (!nested) continue;
      const under = rest.slice(withoutFinalSlash(taken).length) || "/";
      search(
        nested,
        nested.router.layersFor(under),
        prefix + withoutFinalSlash(layer.pattern?.text ?? ""),
        under,
        goal,
      );
    }
  }
}
