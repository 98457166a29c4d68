// Finds the middleware that guarded an old route, and that its moved route does without.
import { type AppRuntime, isBridged, listRoutes, type Step } from "../../../lib/bridge.js";
import { handles, isSameRoute, type OldLayer, shapeOf, under } from "./layer.js";
import { behindLink, isLinkOf } from "./old-app.js";

/** A moved route that has left something behind. */
export interface ReviewRow {
  /** Such as `GET /users/:id`. */
  route: string;
  /** Middleware by its function's name, and `param` callbacks as `param("id")`, in the order that they ran. */
  missing: string[];
}

export function review(moved: AppRuntime, layers: readonly OldLayer[]): ReviewRow[] {
  const prefixes = layers.find((layer) => !layer.methods && isLinkOf(moved, layer))?.patterns() ?? [""];
  // Once ratpack is the server, the app that has the link may bridge middleware for it.
  const served = moved.outermost().flatMap(listRoutes);
  return listRoutes(moved).flatMap(({ method, path, steps }) => {
    const outer = served.find((route) => route.method === method && route.steps.at(-2) === steps.at(-2));
    const bridged = new Set(sourcesOf(outer?.steps ?? steps));
    const wholes = [...prefixes.map((prefix) => under(prefix, path)), outer?.path ?? path];
    const missing = wholes.flatMap((whole) => leftBehind(moved, layers, method, whole, bridged)).at(0);
    return missing?.length ? [{ route: `${method} ${path}`, missing }] : [];
  });
}

/** Gives no list if the old app has no such route. */
function leftBehind(
  moved: AppRuntime,
  all: readonly OldLayer[],
  method: string,
  pattern: string,
  bridged: Set<object>,
): string[][] {
  const path = samplePathOf(pattern);
  const layers = behindLink(all, moved, path);
  const routes = layers.filter((layer) => (method === "ALL" ? layer.methods : handles(layer, method)));
  const old =
    routes.findLast((route) => route.patterns().some((one) => shapeOf(one) === shapeOf(pattern))) ??
    routes.findLast(
      (route) =>
        route.match(path) !== undefined &&
        route.patterns().some((one) => isSameRoute(pattern, one.replace(/^.*…/, ""))),
    ) ??
    routes.findLast((route) => route.match(path) !== undefined);
  if (!old) return [];

  const isMet = (layer: OldLayer): boolean =>
    (!layer.methods || routes.includes(layer)) && layer.match(path) !== undefined;
  const names = [...layers.slice(0, layers.indexOf(old)).filter(isMet), old]
    .filter(({ owners }) => !owners.some((owner) => bridged.has(owner)))
    .flatMap((layer) => {
      // Error handlers guard nothing, and the old route's last function is what the moved route replaces.
      const handlers = layer.handlers.filter(({ length }) => length < 4).slice(0, layer === old ? -1 : undefined);
      const left = handlers.filter(
        (handler) => !bridged.has(handler) && !isLinkOf(moved, { ...layer, handlers: [handler] }),
      );
      return [...layer.params.map((name) => `param("${name}")`), ...left.map(({ name }) => name || "<anonymous>")];
    });
  return [names.filter((name, at) => !name.startsWith("param(") || names.indexOf(name) === at)];
}

function sourcesOf(steps: readonly Step[]): object[] {
  return steps.flatMap((step) => (isBridged(step) ? step.source : []));
}

/** A path that a pattern matches, for the old router's own matchers to judge. */
function samplePathOf(pattern: string): string {
  return pattern.replace(/[{}\\]/g, "").replace(/[:*]\w*/g, "1");
}
