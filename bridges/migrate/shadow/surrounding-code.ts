// Finds the old app's code around the link that a live route's error or miss would reach: chiefly the later error
// handlers, and the middleware that ends in the 404. A shadow's error or miss runs the same code, on the copy.
import type { AppRuntime, BridgedEnvironment, Chain, Exchange, Step } from "../../../lib/bridge.js";
import { pathOf } from "../../../lib/http/url.js";
import type { FrameworkHome } from "../../shared/frameworks.js";
import { homeAppOf, hostOf } from "../../shared/host/host.js";
import { isExpressApp, outermostApp } from "../legacy/express-router.js";
import { hasOwnErrorPage, isKoaApp } from "../legacy/koa-router.js";
import { handles, type OldLayer } from "../legacy/layer.js";
import { behindLink, findLink, OldApp } from "../legacy/old-app.js";
import { haveSameShape } from "../legacy/patterns.js";

/** The Express host's error handlers for the link's error, and then its own page. `undefined` if they are not known. */
export function stepsAfterError(exchange: Exchange, moved: AppRuntime): Step[] | undefined {
  const app = homeAppOf(exchange);
  if (!hostOf(exchange) || !isExpressApp(app)) return [];
  const met = layersMet(exchange, app);
  // An error leaves the routers that the link is in, and enters no others.
  const link = findLink(met, moved);
  const owners = link?.owners ?? [outermostApp(app), app];
  const later = behindLink(met, moved).filter(
    (layer) => !layer.method && owners.includes(layer.owners.at(-1) as object),
  );
  if (!link && later.some(({ kind }) => kind === "unknown")) return undefined;
  const handlers = [...(link?.method ? [link] : []), ...later].flatMap((layer) => layer.handlers);
  return homeOf(exchange).stepsOf(
    handlers.filter(({ length }) => length === 4),
    true,
  );
}

/** The home app's middleware that a request runs if no route responds. `undefined` if that is not known. */
export function stepsAfterMiss(exchange: Exchange, moved: AppRuntime, writesPage: boolean): Step[] | undefined {
  const app = homeAppOf(exchange);
  if (!isExpressApp(app) && !isKoaApp(app)) return [];
  const met = behindLink(layersMet(exchange, app), moved);
  const routes = behindLink(OldApp.around(app).layers, moved).filter((layer) => layer.method && !isCatchAll(layer));
  // If the old route is hidden, it is among that middleware, and would run a second time.
  if (met.some(({ kind }) => kind === "unknown") || !met.some((layer) => routes.includes(layer))) return undefined;
  // A Koa router runs its middleware only for its routes. A route for every path is a way to write the 404.
  const isRun = (layer: OldLayer): boolean =>
    layer.method ? handles(layer, "GET") && isCatchAll(layer) : !layer.isForOwnRoutes;
  return homeOf(exchange).stepsOf(
    met.filter(isRun).flatMap(({ handlers }) => handlers),
    writesPage,
  );
}

/** Whether code that ran before the link gets the outcome back, and may make something else of it. Such code runs only once. */
export function hasCodeOutside({ exchange, isEnclosed }: Chain, moved: AppRuntime): boolean {
  const app = homeAppOf(exchange);
  if (!hostOf(exchange) || !isKoaApp(app)) return isEnclosed;
  const { layers } = OldApp.around(app);
  return hasOwnErrorPage(app) || findLink(layers, moved) !== layers[0];
}

function isCatchAll({ patterns }: OldLayer): boolean {
  return patterns.every((pattern) => haveSameShape(pattern, "/*"));
}

function homeOf({ environment }: Exchange): FrameworkHome {
  return (environment as BridgedEnvironment).home as FrameworkHome;
}

function layersMet(exchange: Exchange, app: object): OldLayer[] {
  const base = isExpressApp(app) ? (hostOf(exchange)?.base ?? "") : "";
  return OldApp.around(app).layersAt(base + exchange.scope.base + pathOf(exchange.req.url));
}
