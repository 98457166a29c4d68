// Sets the moved routes beside the old app's: which are still to move, and what the moved ones have left behind.
import { type AppRuntime, DEFAULT_OPTIONS, isBridged, listRoutes, type Step } from "../../../lib/bridge.js";
import { nameOf } from "../stages.js";
import { isExpressApp } from "./express-router.js";
import { type Handler, handles, isSameRoute, type OldLayer, shapeOf } from "./layer.js";
import { behindLink, isLinkOf, type OldApp } from "./old-app.js";

/** A moved route that has left something behind. */
export interface ReviewRow {
  /** Such as `GET /users/:id`. */
  route: string;
  /** Middleware by its function's name, and `param` callbacks as `param("id")`, in the order that they ran. */
  missing: string[];
}

/** A route of the new app, with what the old app may call it and all the middleware that it bridges. */
interface MovedRoute {
  readonly method: string;
  readonly path: string;
  readonly patterns: readonly string[];
  readonly bridged: ReadonlySet<object>;
  /** The JSON replacer that its own apps give it. */
  readonly replacer: unknown;
}

const OUT_OF_SIGHT = "(unknown: the old route may be inside koa-mount or koa-compose, so give its router as legacy)";

export function review(moved: AppRuntime, oldApp: OldApp): ReviewRow[] {
  const layers = oldApp.read();
  return movedRoutes(moved, oldApp).flatMap((route) => {
    const found = route.patterns.map((pattern) => leftBehind(moved, layers, route, pattern)).find(Boolean);
    const missing = found ?? (layers.some(({ mayHideRoutes }) => mayHideRoutes) ? [OUT_OF_SIGHT] : []);
    return missing.length > 0 ? [{ route: nameOf(route), missing }] : [];
  });
}

/** The names of the old app's routes, but for those that a moved route stands for. */
export function unmovedRoutes(moved: AppRuntime, oldApp: OldApp): string[] {
  const layers = oldApp.read();
  const shapes = new Set(layers.flatMap((layer) => (layer.methods ? layer.patterns().map(shapeOf) : [])));
  const taken = new Set(
    movedRoutes(moved, oldApp).map(
      ({ method, patterns }) => `${method} ${patterns.map(shapeOf).find((one) => shapes.has(one))}`,
    ),
  );
  const isMoved = (method: string, pattern: string): boolean =>
    [method, "ALL"].some((one) => taken.has(`${one} ${shapeOf(pattern)}`));
  return layers.flatMap((layer) =>
    (layer.methods ?? [])
      .filter((method) => !layer.patterns().every((pattern) => isMoved(method, pattern)))
      .map((method) => `${method} ${layer.patterns().join()}`),
  );
}

function movedRoutes(moved: AppRuntime, oldApp: OldApp): MovedRoute[] {
  // Once ratpack is the server, the app that has the link may give it a prefix, and bridge middleware for it.
  const served = moved.outermost().flatMap(listRoutes);
  return listRoutes(moved).map(({ method, path, steps, apps }) => {
    const lastLink = steps.findLast(({ isRouting }) => !isRouting);
    const outer = served.find(
      (one) =>
        one.method === method && one.path.endsWith(path === "/" ? "" : path) && one.steps.includes(lastLink as Step),
    );
    const bridged = (outer?.steps ?? steps).flatMap((step) => (isBridged(step) ? step.source : []));
    const { format } = (outer?.apps ?? apps).reduce((options, app) => app.optionsInside(options), DEFAULT_OPTIONS);
    const patterns = oldApp.patternsFor(path, outer?.path);
    return { method, path, patterns, bridged: new Set(bridged), replacer: format?.replacer };
  });
}

/** Gives nothing if the old app has no route of this pattern. */
function leftBehind(
  moved: AppRuntime,
  all: readonly OldLayer[],
  { method, bridged, replacer }: MovedRoute,
  pattern: string,
): string[] | undefined {
  const path = samplePath(pattern);
  const layers = behindLink(all, moved, path);
  const routes = layers.filter((layer) => (method === "ALL" ? layer.methods : handles(layer, method)));
  const matches = (layer: OldLayer): boolean => layer.match(path) !== undefined;
  const alike = routes.filter((route) => route.patterns().some((one) => shapeOf(one) === shapeOf(pattern)));
  const old =
    alike.at(-1) ??
    routes.findLast(
      (route) => matches(route) && route.patterns().some((one) => isSameRoute(pattern, one.replace(/^.*…/, ""))),
    ) ??
    routes.find((route) => matches(route) && !route.patterns().join().includes("*")) ??
    routes.findLast(matches);
  if (!old) return undefined;

  // A prefix may guard just one value of a param, as `/docs/private` does of `/docs/:name`.
  const guards = (layer: OldLayer): boolean =>
    layer.patterns().some((prefix) => layer.match(samplePath(pattern, prefix)) !== undefined);
  const isMet = (layer: OldLayer): boolean =>
    layer.methods ? routes.includes(layer) && matches(layer) : matches(layer) || guards(layer);
  const isReplaced = (layer: OldLayer): boolean => layer === old || (method === "ALL" && alike.includes(layer));
  const names = [...layers.slice(0, layers.indexOf(old)).filter(isMet), old]
    .filter(({ owners }) => !owners.some((owner) => bridged.has(owner)))
    .flatMap((layer) => {
      // The old route's last function is what the moved route replaces.
      const handlers = layer.handlers.filter(({ length }) => length < 4).slice(0, isReplaced(layer) ? -1 : undefined);
      const left = handlers.filter(
        (handler) => !bridged.has(handler) && !isLinkOf(moved, { ...layer, handlers: [handler] }),
      );
      return [...layer.params.map((name) => `param("${name}")`), ...left.map(nameOfHandler)];
    });
  // A router or sub-app that the link is not in may have error handlers and a JSON replacer of its own.
  const link = all.find((layer) => isLinkOf(moved, layer) && matches(layer));
  const inner = old.owners.slice(1).filter((owner) => !link?.owners.includes(owner) && !bridged.has(owner));
  const later = layers.slice(layers.indexOf(old) + 1).filter((layer) => !layer.methods && matches(layer));
  const errorHandlers = [old, ...later.filter(({ owners }) => inner.includes(owners.at(-1) as object))]
    .flatMap(({ handlers }) => handlers)
    .filter((handler) => handler.length === 4 && !bridged.has(handler) && !old.owners.some((one) => bridged.has(one)));
  const hostReplacer = replacerOf(link?.owners ?? old.owners.slice(0, 1));
  const lacksReplacer = !replacer && replacerOf(old.owners) !== hostReplacer;
  names.push(...errorHandlers.map(nameOfHandler), ...(lacksReplacer ? ['setting("json replacer")'] : []));
  return names.filter((name, at) => name === "<anonymous>" || names.indexOf(name) === at);
}

function nameOfHandler({ name }: Handler): string {
  return name || "<anonymous>";
}

function replacerOf(owners: readonly object[]): unknown {
  const app = owners.findLast(isExpressApp) as { settings: Record<string, unknown> } | undefined;
  return app?.settings["json replacer"];
}

/** A path that a pattern matches, for the old router's own matchers to judge. A param gets the literal of `like`, or a 1. */
function samplePath(pattern: string, like = ""): string {
  const literals = like.split("/");
  const segments = pattern.replace(/[{}\\]/g, "").split("/");
  const fill = (segment: string, at: number): string => {
    const literal = segment.startsWith("*") ? literals.slice(at).join("/") : literals[at];
    return segment.replace(/[:*]\w*/g, literal && !/[:*{(…]/.test(literal) ? literal : "1");
  };
  return segments.map(fill).join("/");
}
