// Finds the moved routes that a request would reach, without running a link, and sends a request into the moved app.
import {
  type AppRuntime,
  type Chain,
  type Exchange,
  isAmbiguousFor,
  type Layer,
  methodFor,
  runtimeOf,
} from "../../lib/bridge.js";
import { joinPaths, withoutFinalSlash } from "../../lib/http/url.js";
import { joinName } from "./stages.js";

/** A moved route that a request has reached. */
export interface Arrival {
  /** Such as `GET /api/users/:id`. */
  readonly name: string;
  /** The route's pattern, with the prefixes inside the moved app. */
  readonly pattern: string;
  /** The request's path as the moved app sees it, and the prefix that outer ratpack apps took off. */
  readonly path: string;
  readonly base: string;
}

/** What a request does at a moved route: runs it, goes on to the next moved route, or leaves for the old code. */
export type Course = "run" | "skip" | "leave";

const SAFE_METHODS = ["GET", "HEAD", "OPTIONS", "TRACE"];

/** Returns the routes in the order that the request would reach them. `layers` are the router's layers for its path. */
export function findArrivals(app: AppRuntime, layers: readonly Layer[], { req, scope }: Exchange): Arrival[] {
  const { method: asked, url, path } = req;
  const found: Arrival[] = [];
  /** `rest` is what is left of the path under the pattern `prefix`. */
  const search = (inner: AppRuntime, candidates: readonly Layer[], prefix: string, rest: string): void => {
    const options = inner.matchOptions(scope.options);
    for (const layer of candidates) {
      if (layer.methods) {
        const method = methodFor(layer, asked);
        // A wildcard route refuses other spellings of its paths, so those reach it too.
        if (!method || !(layer.pattern.match(rest, options) || isAmbiguousFor(layer, null, "", prefix ? rest : url)))
          continue;
        const pattern = prefix ? joinPaths(prefix, layer.pattern.text) : layer.pattern.text;
        found.push({ name: joinName(method, pattern), pattern, path, base: scope.base });
        continue;
      }
      const taken = layer.pattern ? layer.pattern.match(rest, options)?.[0] : "";
      if (taken === undefined) continue;
      const under = rest.slice(withoutFinalSlash(taken).length) || "/";
      for (const nested of layer.steps.flatMap((step) => runtimeOf(step) ?? []))
        search(nested, nested.router.layersFor(under), prefix + withoutFinalSlash(layer.pattern?.text ?? ""), under);
    }
  };
  search(app, layers, "", path);
  return found;
}

/** A route with a wildcard that takes every method is a guard. It is not expected to respond. */
export function isGuard({ name, pattern }: Arrival): boolean {
  return name.startsWith("ALL ") && /(?<!\\)\*/.test(pattern);
}

/**
 * Sends a request into an app, and calls `courseAt` for each route that it reaches, also after a rewrite. `left` is
 * called when the request comes out without a final response. It gets the chain that the request is then on, which is
 * an inner chain behind an `around` or Koa link.
 */
export function enterApp(
  chain: Chain,
  app: AppRuntime,
  courseAt: (route: Arrival) => Course,
  left: (rest: Chain, unanswered: Arrival | undefined) => void,
): void {
  const { exchange } = chain;
  const { req, res: draft, scope: outside } = exchange;
  let isInside = true;
  let current: Arrival | undefined;
  /** A route that ran for a write, and gave no response. */
  let unanswered: Arrival | undefined;
  const leave = (rest: Chain): void => {
    isInside = false;
    left(rest, rest.error || exchange.res ? undefined : unanswered);
  };
  chain.insert([{ runsOn: "always", isRouting: true, run: leave }]);
  const exit = chain.bookmark();
  chain.insert([app]);

  exchange.addHooks({
    onRoute(method) {
      if (!isInside || method === undefined) return;
      const pattern = req.fullRoute?.slice(outside.basePattern.length) || "/";
      const path = exchange.scope.base.slice(outside.base.length) + req.path;
      current = { name: `${method} ${pattern}`, pattern, path, base: outside.base };
      const course = courseAt(current);
      if (course === "run") return;
      exchange.res = draft;
      exchange.setRoute();
      if (course === "skip") chain.skip("route");
      else chain.jumpTo(exit);
    },
    onUnanswered() {
      if (isInside && current && !isGuard(current) && !SAFE_METHODS.includes(req.method)) unanswered = current;
    },
  });
}
