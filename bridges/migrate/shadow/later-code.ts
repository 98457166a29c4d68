// The old app's own code that a live route's error or miss would come to: the error handlers behind the link,
// and the middleware behind the last route, which makes the 404. A shadow's comes to the same, on the copy.
import type { AppRuntime, BridgedEnvironment, Exchange, Step } from "../../../lib/bridge.js";
import { pathOf } from "../../../lib/http/target.js";
import type { FrameworkHome } from "../../shared/frameworks.js";
import { homeAppOf, hostOf } from "../../shared/host/host.js";
import { isExpressApp, outermostApp, readExpress } from "../legacy/express-router.js";
import { isKoaApp, readKoa } from "../legacy/koa-router.js";
import type { Handler, OldLayer } from "../legacy/layer.js";
import { behindLink, isLinkOf } from "../legacy/old-app.js";

/** Routers are read once. Few apps change their error handlers after they have begun to serve. */
const LAYERS = new WeakMap<object, readonly OldLayer[]>();

/** The four-argument handlers that an Express host would give the link's error to. */
export function errorHandlersFor(exchange: Exchange, moved: AppRuntime): Step[] {
  const app = homeAppOf(exchange);
  if (!hostOf(exchange) || !isExpressApp(app)) return [];
  const { layers, path } = layersOf(exchange, app);
  // An error leaves the routers that the link is in, and enters no others.
  const link = layers.find((layer) => isLinkOf(moved, layer) && layer.match(path) !== undefined);
  const owners = link?.owners ?? [outermostApp(app), app];
  const later = behindLink(layers, moved, path).filter((layer) => owners.includes(layer.owners.at(-1) as object));
  const inRoute = link?.methods ? link.handlers : [];
  return stepsOf(
    exchange,
    [...inRoute, ...handlersAt(later, path)].filter(({ length }) => length === 4),
  );
}

/** What comes after the last route of the home app. Nothing, if it has no routes in sight. */
export function fallbacksFor(exchange: Exchange, moved: AppRuntime): Step[] {
  const app = homeAppOf(exchange);
  if (!isExpressApp(app) && !isKoaApp(app)) return [];
  const { layers, path } = layersOf(exchange, app);
  const later = behindLink(layers, moved, path);
  // A route for every path is a way to write the 404 too.
  const isCatchAll = (layer: OldLayer): boolean =>
    layer.patterns().every((pattern) => /^\/?\{?\/?(?:\*\w*|\(\.\*\))\}?$/.test(pattern));
  const last = later.findLastIndex((layer) => layer.methods && !isCatchAll(layer));
  const rest = later
    .slice(last + 1)
    .filter(({ methods }) => !methods || methods.includes("GET") || methods.includes("ALL"));
  return last < 0
    ? []
    : stepsOf(
        exchange,
        rest.flatMap((layer) => (layer.match(path) === undefined ? [] : layer.handlers)),
      );
}

function stepsOf({ environment }: Exchange, handlers: readonly Handler[]): Step[] {
  return ((environment as BridgedEnvironment).home as FrameworkHome).stepsOf(handlers);
}

function handlersAt(layers: readonly OldLayer[], path: string): Handler[] {
  return layers.flatMap((layer) => (!layer.methods && layer.match(path) !== undefined ? layer.handlers : []));
}

function layersOf(exchange: Exchange, app: object): { layers: readonly OldLayer[]; path: string } {
  const root = isExpressApp(app) ? outermostApp(app) : app;
  const layers = LAYERS.get(root) ?? (isExpressApp(root) ? readExpress(root, true) : readKoa(root, true));
  LAYERS.set(root, layers);
  const base = isExpressApp(app) ? (hostOf(exchange)?.base ?? "") : "";
  return { layers, path: base + exchange.scope.base + pathOf(exchange.req.url) };
}
