// The code around the link that a live route's error or miss would come to: above all the error handlers behind
// it, and the middleware that ends in the 404. A shadow's comes to the same, on the copy.
import {
  type AppRuntime,
  type BridgedEnvironment,
  type Exchange,
  isBridged,
  listRoutes,
  type Step,
} from "../../../lib/bridge.js";
import { pathOf } from "../../../lib/url/target.js";
import { type FrameworkHome, IS_STEP_OF } from "../../shared/frameworks.js";
import { homeAppOf, hostOf } from "../../shared/host/host.js";
import { isExpressApp, outermostApp, readExpress } from "../legacy/express-router.js";
import { hasOwnErrorPage, isKoaApp, readKoa } from "../legacy/koa-router.js";
import { type Handler, handles, type OldLayer, shapeOf } from "../legacy/layer.js";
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

/** All the middleware of the home app that a request meets if no route answers. Nothing, if it has no routes in sight. */
export function middlewareAfterMiss(exchange: Exchange, moved: AppRuntime): Step[] {
  const app = homeAppOf(exchange);
  if (!isExpressApp(app) && !isKoaApp(app)) return [];
  const { layers, path } = layersOf(exchange, app);
  const later = behindLink(layers, moved, path);
  // Without routes, the old code itself is among that middleware.
  if (!later.some((layer) => layer.methods && !isCatchAll(layer))) return [];
  // A Koa router runs its middleware only for its routes. A route for every path is a way to write the 404.
  const isMet = (layer: OldLayer): boolean =>
    layer.methods ? handles(layer, "GET") && isCatchAll(layer) : isExpressApp(app) || layer.owners.length === 1;
  const met = later.filter((layer) => isMet(layer) && layer.match(path) !== undefined);
  return stepsOf(
    exchange,
    met.flatMap(({ handlers }) => handlers),
  );
}

/**
 * What Koa middleware before the link does with an outcome. It runs only once, for the real request, so this goes
 * by the look of its source. There may be none; it may change a response; or it may also make a page of an error.
 */
export function earlierKoaCode(exchange: Exchange, moved: AppRuntime): "none" | "waits" | "catches" {
  const app = homeAppOf(exchange);
  const isHost = hostOf(exchange) && isKoaApp(app);
  const handlers = isHost ? middlewareBeforeLink(exchange, moved, app) : koaLinksBefore(moved);
  // Middleware that only logs an error, or adds headers to it, throws it again.
  const catches = (handler: object): boolean => /\bcatch\b(?:.*\bbody\b|(?!.*\bthrow\b))/s.test(String(handler));
  if ((isKoaApp(app) && hasOwnErrorPage(app) && isHost) || handlers.some(catches)) return "catches";
  return handlers.length > 0 ? "waits" : "none";
}

function middlewareBeforeLink(exchange: Exchange, moved: AppRuntime, app: object): readonly object[] {
  const { layers } = layersOf(exchange, app);
  const link = layers.findIndex((layer) => isLinkOf(moved, layer));
  return layers.slice(0, link < 0 ? undefined : link).flatMap(({ methods, handlers }) => (methods ? [] : handlers));
}

const KOA_LINKS = new WeakMap<AppRuntime, readonly object[]>();

function koaLinksBefore(moved: AppRuntime): readonly object[] {
  if (!KOA_LINKS.has(moved)) {
    const own = new Set(listRoutes(moved).flatMap(({ steps }) => steps));
    const routes = moved
      .outermost()
      .flatMap(listRoutes)
      .filter(({ steps }) => steps.some((step) => own.has(step) && !step.isRouting));
    const before = new Set(
      routes.flatMap(({ steps }) => steps).filter((step) => !own.has(step) && IS_STEP_OF.koa(step)),
    );
    KOA_LINKS.set(
      moved,
      [...before].flatMap((step) => (isBridged(step) ? step.source : [])),
    );
  }
  return KOA_LINKS.get(moved) ?? [];
}

function isCatchAll(route: OldLayer): boolean {
  return route.patterns().every((pattern) => /^\/?\*$/.test(shapeOf(pattern)));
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
