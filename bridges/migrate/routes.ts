// The routes of an app and of those nested in it, by the names that stages and reports use.
import { answers, type Route, type Site, siteOf } from "../../lib/seam.js";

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
      const own = layer.methods.find((name) => name === method) ?? layer.methods.find((name) => name === "GET");
      yield { name: nameOf(own ?? (layer.methods[0] as string), prefix, layer), route: layer };
    }
  }
}

function nameOf(method: string, prefix: string, { pattern }: Route): string {
  return `${method} ${prefix && pattern.text === "/" ? prefix : prefix + pattern.text}`;
}

function within(outer: string, inner = ""): string {
  return outer + inner.replace(/\/+$/, "");
}
