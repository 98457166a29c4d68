// Pairs each moved route with the old route that it replaces.
import { type AppRuntime, listRoutes, type RouteWithSteps, type Step } from "../../../lib/bridge.js";
import { addTo } from "../../../lib/functions.js";
import { joinPaths } from "../../../lib/http/url.js";
import { routeName } from "../stages.js";
import { handles, layersNear, type OldLayer } from "./layer.js";
import { behindLink, endings, findLink, isLoose } from "./old-app.js";
import { haveSameShape } from "./patterns.js";
import { mayBeSameRoute, takesAllOf } from "./same-route.js";

export interface MovedRoute {
  readonly name: string;
  /** The route with the links of any outer ratpack app that contains the migration's link. */
  readonly served: RouteWithSteps;
  /** The same route, as the moved app alone has it. */
  readonly own: RouteWithSteps;
  /** Its whole pattern in the old app, and the part of that which the moved app does not know of. */
  readonly pattern: string;
  readonly prefix: string;
  /** The old routes of that pattern, in order. All but the last pass requests on. Empty if none is found. */
  readonly old: readonly OldLayer[];
}

export function listMovedRoutes(moved: AppRuntime, layers: readonly OldLayer[]): MovedRoute[] {
  // Once ratpack is the server, the app that has the link may give it a prefix, and bridge middleware for it.
  const allServed = new Map<Step, RouteWithSteps[]>();
  for (const one of moved.outermost().flatMap(listRoutes)) {
    for (const step of one.steps) addTo(allServed, step, one);
  }
  const link = findLink(layers, moved);
  const later = behindLink(layers, moved);
  return listRoutes(moved).map((own) => {
    const { method, path } = own;
    const lastLink = own.steps.findLast(({ isRouting }) => !isRouting) as Step;
    const isServed = (one: RouteWithSteps): boolean =>
      one.method === method && one.path.endsWith(path === "/" ? "" : path);
    const served = allServed.get(lastLink)?.find(isServed) ?? own;
    // If the link is not in the old app, the old app may be under the link's prefix too.
    const patterns =
      link?.kind === "middleware" ? link.patterns.map((prefix) => joinPaths(prefix, served.path)) : [served.path, path];
    const routesNear = (pattern: string): OldLayer[] =>
      layersNear(later, pattern).filter((layer) => handles(layer, method));
    const found = patterns.map((pattern) => ({ pattern, old: findOld(routesNear(pattern), pattern) }));
    const { pattern, old } = found.find((one) => one.old.length > 0) ?? (found[0] as (typeof found)[number]);
    return {
      name: routeName(own),
      served,
      own,
      pattern,
      prefix: path === "/" ? pattern : pattern.slice(0, -path.length),
      old,
    };
  });
}

function findOld(routes: readonly OldLayer[], pattern: string): OldLayer[] {
  const inApp = routes.filter((route) => !isLoose(route));
  const strategies = [
    () => inApp.filter((route) => route.patterns.some((one) => haveSameShape(one, pattern))),
    () => inApp.filter((route) => mayBeSameRoute(route, pattern) && takesAllOf(route, pattern)),
    ...endings(pattern).map(
      (end) => () =>
        routes.filter((route) => isLoose(route) && route.inner.patterns.some((one) => haveSameShape(one, end))),
    ),
    // A moved `/users/me` was handled by `/users/:id`. A route with a wildcard, or for all methods, may be only a guard.
    () =>
      inApp
        .filter((route) => route.method !== "ALL" && !route.patterns.join().includes("*") && takesAllOf(route, pattern))
        .slice(0, 1),
  ];
  return strategies.reduce((found: OldLayer[], strategy) => (found.length > 0 ? found : strategy()), []);
}

/** The old routes that no moved route replaces. */
export function listUnmoved(movedRoutes: readonly MovedRoute[], layers: readonly OldLayer[]): OldLayer[] {
  const movedFrom = new Map<OldLayer, MovedRoute[]>();
  for (const route of movedRoutes) for (const layer of route.old) addTo(movedFrom, layer, route);
  const isMoved = (layer: OldLayer): boolean =>
    layer.patterns.every((one) =>
      movedFrom
        .get(layer)
        ?.some(
          ({ own, pattern }) =>
            [layer.method, "ALL"].includes(own.method) &&
            mayBeSameRoute(layer.patterns.length > 1 ? { ...layer, patterns: [one], label: one } : layer, pattern),
        ),
    );
  return layers.filter((layer) => layer.kind === "route" && !isMoved(layer));
}
