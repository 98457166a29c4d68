// An old route is narrower than a moved one if it takes only some of its paths, as `/users/me` does of `/users/:id`.
// Most moved routes have none, and that can be worked out once in place of at each request.
import type { OldLayer } from "./layer.js";
import type { OldApp } from "./old-app.js";
import { isPlain, mayOverlap, toForms, UNKNOWN } from "./patterns.js";

/** These bound the cache below. A pattern may start with a host's prefix, so clients can make up new ones. */
const MAX_PATTERNS = 1000;
const MAX_PATTERN_LENGTH = 200;

/** For each reading of an old app, the routes that may be narrower than each pattern. */
const NARROWER = new WeakMap<readonly OldLayer[], Map<string, readonly OldLayer[]>>();

/** Whether the layer's own router finds that it takes the pattern's paths, whatever its params are. */
export function takesAllOf(layer: OldLayer, pattern: string): boolean {
  return toForms(pattern).some((form) => layer.match(form) !== undefined);
}

/** False only if it is certain that no narrower route takes this path of the pattern. */
export function mayMeetNarrowerRoute(oldApp: OldApp, pattern: string, path: string): boolean {
  const routes = findNarrower(oldApp.layers, pattern);
  return routes === undefined || (routes.length > 0 && oldApp.layersAt(path, routes).length > 0);
}

/** The cached result of `listNarrower`. Gives nothing for a pattern that is not plain, or that the cache has no room for. */
function findNarrower(layers: readonly OldLayer[], pattern: string): readonly OldLayer[] | undefined {
  let known = NARROWER.get(layers);
  if (!known) {
    known = new Map();
    NARROWER.set(layers, known);
  }
  const routes = known.get(pattern);
  if (routes || known.size >= MAX_PATTERNS || pattern.length > MAX_PATTERN_LENGTH || !isPlain(pattern)) return routes;
  known.set(pattern, listNarrower(layers, pattern));
  return known.get(pattern);
}

function listNarrower(layers: readonly OldLayer[], pattern: string): OldLayer[] {
  // An old pattern is taken for a prefix, since a Koa route with `end: false` matches longer paths too.
  const mayShareAPath = (old: string): boolean => !isPlain(old) || mayOverlap(old, pattern, true);
  return layers.filter((layer) =>
    layer.method
      ? layer.patterns.some(mayShareAPath) && !takesAllOf(layer, pattern)
      : // Middleware is no rival, but a prefix that is not known is learned by trying real paths on it.
        layer.patterns.some((old) => old.includes(UNKNOWN)),
  );
}
