// Lists and names the middleware that an old route's requests ran, from the migration's link to the route.
import type { AppRuntime } from "../../../lib/bridge.js";
import { type Handler, handles, layersNear, type OldLayer, oldRouteName } from "./layer.js";
import { behindLink, endings, isLink, isLoose } from "./old-app.js";
import { haveSameShape, isReadable, mayOverlap } from "./patterns.js";
import { takesAllOf } from "./same-route.js";

/** Middleware, or else the name of a `param` callback, and the layer that has it. */
export interface OldMiddleware {
  readonly handler: Handler | string;
  /** The `param` callback, if the router exposes it. */
  readonly callback?: object | undefined;
  readonly layer: OldLayer;
}

interface OldChain {
  /** What the requests ran for certain, in order, without the route's last handler. */
  readonly certain: readonly OldMiddleware[];
  /** What they may have run, where a pattern cannot be read or a router's place is not known. */
  readonly possible: readonly OldMiddleware[];
  /** Earlier routers that cannot be read. */
  readonly unknown: readonly OldLayer[];
}

type Reach = "certain" | "possible" | "never";

const SOURCE_LENGTH = 70;

/** `replaced` are the layers of the route itself. There are several if the moved route takes every method. */
export function traceOldChain(
  all: readonly OldLayer[],
  moved: AppRuntime,
  replaced: readonly OldLayer[],
  pattern: string,
): OldChain {
  const route = replaced.at(-1) as OldLayer;
  const behind = behindLink(all, moved);
  const near = isLoose(route) ? behind : layersNear(behind, pattern);
  const layers = near.includes(route) ? near : behind;
  const before = layers
    .slice(0, layers.indexOf(route))
    .filter((layer) => !layer.method || replaced.some(({ method = "" }) => handles(layer, method)));
  const reaches = before.map((layer) => (replaced.includes(layer) ? "certain" : meets(layer, route, pattern)));
  const met = (reach: Reach): OldLayer[] => before.filter((_layer, at) => reaches[at] === reach);
  const middlewareOf = (layer: OldLayer): OldMiddleware[] => {
    const handlers = layer.handlers.filter((handler) => handler.length < 4 && !isLink(handler, moved));
    return [
      ...layer.params.map(({ name, callback }) => ({ handler: name, callback, layer })),
      ...handlers.slice(0, replaced.includes(layer) ? -1 : undefined).map((handler) => ({ handler, layer })),
    ];
  };
  const possible = isLoose(route)
    ? middlewareBeforeMount(met("possible").flatMap(middlewareOf))
    : met("possible").flatMap(middlewareOf);
  const unknown = isLoose(route)
    ? []
    : [...met("certain"), ...met("possible")].filter(({ kind }) => kind === "unknown");
  return { certain: [...met("certain"), route].flatMap(middlewareOf), possible, unknown };
}

/**
 * A router that was given by itself is hidden inside one of the app's middleware, at the latest in the last one that
 * takes `next`. That middleware and its look-alikes are assumed to mount routers.
 */
function middlewareBeforeMount(middleware: readonly OldMiddleware[]): OldMiddleware[] {
  const at = middleware.findLastIndex(
    ({ handler, layer }) => handler.length > (typeof layer.owners[0] === "function" ? 2 : 1),
  );
  return middleware.slice(0, at).filter(({ handler }) => !looksAlike(handler, middleware[at]?.handler));
}

/** Whether two functions come from the same factory, perhaps with other arguments. */
export function looksAlike(one: unknown, other: unknown): boolean {
  return (
    typeof one === "function" && typeof other === "function" && one.name === other.name && String(one) === String(other)
  );
}

/** Whether any request for the route reached this earlier layer. */
export function meets(layer: OldLayer, route: OldLayer, pattern: string): Reach {
  if (isLoose(route) && isLoose(layer) && layer.owners[0] === route.owners[0]) {
    const inner = endings(pattern).find((end) => route.inner.patterns.some((one) => haveSameShape(one, end)));
    return meets(layer.inner, route.inner, inner ?? pattern);
  }
  if (isLoose(layer)) return "never";
  if (takesAllOf(layer, pattern)) return isLoose(route) ? "possible" : "certain";
  // It may still take some of them: `/docs/private` guards one value of `/docs/:name`.
  const isInOtherRouter = layer.isForOwnRoutes && !route.owners.includes(layer.owners.at(-1) as object);
  const overlapping =
    /[:*]/.test(pattern) && !isInOtherRouter
      ? layer.patterns.filter((one) => mayOverlap(one, pattern, !layer.method))
      : [];
  // A narrower route responds to its own requests, which stay with it, unless it is for every method or has a wildcard.
  const isGuard =
    !layer.method ||
    layer.method === "ALL" ||
    overlapping.some((one) => one.includes("*") || haveSameShape(one, pattern));
  if (overlapping.length === 0 || !isGuard) return "never";
  return overlapping.some(isReadable) ? "certain" : "possible";
}

/** Describes the middleware of one review row, so that a person can find each and no two read alike. */
export class MiddlewareNames {
  readonly #middleware: readonly OldLayer[];
  readonly #names = new Map<Handler, string>();

  constructor(middleware: readonly OldLayer[]) {
    this.#middleware = middleware;
  }

  /**
   * Returns the function's name. If it has none or the name is taken, adds its position and the start of its source.
   */
  describe({ handler, layer }: { handler: Handler | string; layer: OldLayer | undefined }): string {
    if (typeof handler === "string") return `param("${handler}")`;
    let name = this.#names.get(handler) ?? handler.name;
    if (this.#names.has(handler)) return name;
    const taken = [...this.#names.values()];
    if (!name || taken.includes(name)) {
      const source = String(handler).replace(/\s+/g, " ");
      const start = source.length > SOURCE_LENGTH ? `${source.slice(0, SOURCE_LENGTH - 1)}…` : source;
      name = `${name || "function"} ${layer ? this.#describePlace(handler, layer) : "of the new app"}: ${start}`;
    }
    if (taken.includes(name)) name += ` (${taken.length + 1})`;
    this.#names.set(handler, name);
    return name;
  }

  /** Middleware is counted among all that its router has under the same prefix. */
  #describePlace(handler: Handler, layer: OldLayer): string {
    if (layer.method) return `${layer.handlers.indexOf(handler) + 1} of ${oldRouteName(layer)}`;
    const prefix = layer.patterns.join();
    const beside = this.#middleware.filter(
      (one) => one.owners.at(-1) === layer.owners.at(-1) && one.patterns.join() === prefix,
    );
    return `${beside.flatMap(({ handlers }) => handlers).indexOf(handler) + 1} of use(${prefix && JSON.stringify(prefix)})`;
  }
}
