// The routes of an app and of those nested in it, by the names that stages and reports use.
import { ALL, answers, type Route, type Site, siteOf } from "../../lib/seam.js";

export interface NamedRoute {
  /** Such as `GET /api/users/:id`. */
  readonly name: string;
  readonly route: Route;
}

export function* routesOf(site: Site, prefix = ""): Generator<NamedRoute> {
  for (const layer of site.router.layers) {
    if (layer.methods) {
      for (const method of layer.methods) yield { name: nameOf(method, prefix, layer), route: layer };
    } else {
      for (const nested of layer.steps.map(siteOf))
        if (nested) yield* routesOf(nested, within(prefix, layer.pattern?.text));
    }
  }
}

/** The routes that match a request, in the order that it would reach them. No link runs. */
export function* matchesOf(site: Site, method: string, path: string, prefix = ""): Generator<NamedRoute> {
  for (const layer of site.router.layersFor(path)) {
    const taken = layer.pattern ? layer.pattern.match(path)?.[0] : "";
    if (taken === undefined) continue;
    if (!layer.methods) {
      const rest = path.slice(taken.replace(/\/$/, "").length) || "/";
      for (const nested of layer.steps.map(siteOf))
        if (nested) yield* matchesOf(nested, method, rest, within(prefix, layer.pattern?.text));
    } else if (answers(layer, method)) {
      yield { name: nameOf(methodOf(layer, method), prefix, layer), route: layer };
    }
  }
}

/** The name of a route that a request reached by a rewrite. */
export function nameFor(site: Site, route: Route, method: string): string | undefined {
  const start = `${methodOf(route, method)} `;
  for (const one of routesOf(site)) if (one.route === route && one.name.startsWith(start)) return one.name;
  return undefined;
}

/** The one of a route's methods that a request comes under. */
function methodOf({ methods }: Route, method: string): string {
  return [method, ALL].find((name) => methods.includes(name)) ?? "GET";
}

function nameOf(method: string, prefix: string, { pattern }: Route): string {
  return `${method} ${prefix && pattern.text === "/" ? prefix : prefix + pattern.text}`;
}

function within(outer: string, inner = ""): string {
  return outer + inner.replace(/\/+$/, "");
}
