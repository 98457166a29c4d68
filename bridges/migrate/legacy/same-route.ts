// Tells the old route that a moved route replaces from other old routes that share some of its paths. An old route is
// narrower than a moved one if it takes only some of its paths, as `/users/me` does of `/users/:id`.
import type { AppRuntime } from "../../../lib/bridge.js";
import { joinPaths } from "../../../lib/http/url.js";
import type { Arrival } from "../arrivals.js";
import { handles, type OldLayer } from "./layer.js";
import { behindLink, findLink, type OldApp } from "./old-app.js";
import { haveSameShape, isPlain, isReadable, mayHaveShape, mayOverlap, toForms, UNKNOWN } from "./patterns.js";

const NO_PREFIX = [""];

/** These bound the cache below. A pattern may start with a host's prefix, so clients can make up new ones. */
const MAX_PATTERNS = 1000;
const MAX_PATTERN_LENGTH = 200;

/**
 * For each reading of an old app, the routes that may be narrower than each pattern. Most patterns have none, which is
 * worked out once and not for each request.
 */
const NARROWER = new WeakMap<readonly OldLayer[], Map<string, readonly OldLayer[]>>();

/** Whether an old route has this pattern, or may have it where its own cannot be read. */
export function mayBeSameRoute({ patterns, label = "" }: OldLayer, pattern: string): boolean {
  // A RegExp with no group gives its handler no params, and so is not a route that has some.
  const lacksParams = /[:*]/.test(pattern) && label !== patterns.join() && !/\((?!\?[:=!])|\/:/.test(label);
  return patterns.some(
    (one) => haveSameShape(one, pattern) || (!isReadable(one) && !lacksParams && mayHaveShape(one, pattern)),
  );
}

/**
 * Whether a request that a moved route matches belongs to a narrower old route, which the old app would have tried
 * first. `hostBase` is the prefix that a host took off. `mayGuard` means that later moved routes match too, so this one
 * may be their guard. It is then skipped only if the old route that it replaces came after the narrower one.
 */
export function isLeftToOldRoute(
  oldApp: OldApp,
  moved: AppRuntime,
  method: string,
  hostBase: string,
  arrival: Arrival,
  mayGuard: boolean,
): boolean {
  const { base, path, pattern } = arrival;
  const mayHaveOwnHead = method === "HEAD" && arrival.name.startsWith("GET ");
  if (!/[:*]/.test(pattern) && !mayHaveOwnHead) return false;
  // The old app may itself be under the prefixes that the link is under, and then sees the path without them.
  const prefixes = hostBase || base ? [...new Set([hostBase + base, base, ""])] : NO_PREFIX;
  const mayHaveRival = (prefix: string): boolean =>
    mayMeetNarrowerRoute(oldApp, joinPaths(prefix, pattern), prefix + path);
  if (!mayHaveOwnHead && !prefixes.some(mayHaveRival)) return false;
  for (const prefix of prefixes) {
    const met = oldApp.layersAt(prefix + path);
    const routes = behindLink(met, moved).filter((layer) => handles(layer, method));
    if (mayHaveOwnHead && routes.find((route) => route.method !== "ALL")?.method === "HEAD") return true;
    if (routes.length > 0) return hasEarlierRival(routes, joinPaths(prefix, pattern), mayGuard);
    if (findLink(met, moved)?.match(prefix + path) === base + path) break;
  }
  return false;
}

function hasEarlierRival(routes: readonly OldLayer[], pattern: string, mayGuard: boolean): boolean {
  const narrower = routes.filter((route) => !takesAllOf(route, pattern));
  if (narrower.length === 0) return false;
  // Of several that take all its paths, the earlier ones must pass requests on. One with a wildcard may be the 404.
  const general = routes.findLast(
    (route) => !narrower.includes(route) && (mayBeSameRoute(route, pattern) || !route.patterns.join().includes("*")),
  );
  // Express 4 can constrain a param. Such a route is the replaced one if it has the same params, or if no other is.
  const isReplaced = (route: OldLayer): boolean =>
    mayBeSameRoute(route, pattern) &&
    (!general || route.patterns.some((one) => paramNames(one) === paramNames(pattern)));
  const replaced = narrower.find(isReplaced) ?? general;
  if (mayGuard && !(replaced && mayBeSameRoute(replaced, pattern))) return false;
  // A route for every method and many paths is a guard. Two routers that were given by themselves have other prefixes.
  const isRival = (route: OldLayer): boolean =>
    !(route.method === "ALL" && /[*…]/.test(route.patterns.join())) &&
    (!replaced || replaced.owners[0] === route.owners[0]);
  return routes
    .slice(0, replaced && routes.indexOf(replaced))
    .some((route) => narrower.includes(route) && isRival(route));
}

function paramNames(pattern: string): string {
  return String(pattern.match(/:\w+/g));
}

/** Whether the layer's own router finds that it takes the pattern's paths, whatever its params are. */
export function takesAllOf(layer: OldLayer, pattern: string): boolean {
  return toForms(pattern).some((form) => layer.match(form) !== undefined);
}

/** False only if it is certain that no narrower route takes this path of the pattern. */
function mayMeetNarrowerRoute(oldApp: OldApp, pattern: string, path: string): boolean {
  const routes = findNarrower(oldApp.layers, pattern);
  return routes === undefined || (routes.length > 0 && oldApp.layersAt(path, routes).length > 0);
}

/**
 * The cached result of `listNarrower`. Returns `undefined` if the pattern is not plain, or the cache has no room for
 * it.
 */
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
