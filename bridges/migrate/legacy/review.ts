// The review: for each moved route, the old middleware that it no longer runs, and what has to be checked by hand.
// Entries that a person has listed in `reviewed` are taken out.

import { type AppRuntime, DEFAULT_OPTIONS, isBridged, type Step } from "../../../lib/bridge.js";
import { joinPaths } from "../../../lib/http/url.js";
import { paramCallbackOf } from "../../shared/param-callbacks.js";
import type { Stages } from "../stages.js";
import { isExpressApp } from "./express-router.js";
import { type Handler, type OldLayer, oldRouteName } from "./layer.js";
import { listUnmoved, type MovedRoute } from "./moved-routes.js";
import { behindLink, findLink, isLoose } from "./old-app.js";
import { looksAlike, MiddlewareNames, meets, type OldMiddleware, traceOldChain } from "./old-middleware.js";
import { isReadable, mayOverlap } from "./patterns.js";
import { mayBeSameRoute } from "./same-route.js";

/** A moved route that has left something behind, or may have. */
export interface ReviewRow {
  /** Such as `GET /users/:id`. */
  route: string;
  /** The middleware that the old route ran and the new one does not, in order. A `param` callback is `param("id")`. */
  missing: string[];
  /** What has to be checked by hand, as sentences. Absent if there is nothing. */
  unsure?: string[];
}

/** By route, the entries of the review that a person has checked. */
export type Reviewed = Readonly<Record<string, readonly string[]>>;

export function review(
  moved: AppRuntime,
  layers: readonly OldLayer[],
  routes: readonly MovedRoute[],
  stages: Stages,
): ReviewRow[] {
  const unmoved = stages.letsUnroutedIn ? listUnmoved(routes, behindLink(layers, moved)) : [];
  const middleware = layers.filter(({ method }) => !method);
  return routes.flatMap((route) => {
    const names = new MiddlewareNames(middleware);
    const { missing, unsure } =
      route.old.length > 0
        ? compareChains(route, moved, layers, names)
        : { missing: [], unsure: explainMissingOldRoute(route, behindLink(layers, moved), stages) };
    unsure.push(...newlyCovered(route, unmoved, layers, names));
    if (unsure.length > 0) return [{ route: route.name, missing, unsure }];
    return missing.length > 0 ? [{ route: route.name, missing }] : [];
  });
}

function explainMissingOldRoute(
  { name, pattern, own }: MovedRoute,
  layers: readonly OldLayer[],
  stages: Stages,
): string[] {
  if (stages.isNamedLive(name)) return [];
  const mayHaveIt = (layer: OldLayer): boolean =>
    layer.kind === "unknown"
      ? layer.patterns.some((one) => mayOverlap(one, pattern, true))
      : layer.kind === "route" &&
        !isLoose(layer) &&
        !layer.patterns.every(isReadable) &&
        mayBeSameRoute(layer, pattern);
  const suspect = layers.find(mayHaveIt);
  if (!suspect && stages.get(name, own.method) === "live") return [];
  const advice =
    suspect?.kind === "route"
      ? `It may be ${oldRouteName(suspect)}, whose pattern cannot be read`
      : "If a function hides its router, add that to legacy";
  return [`Its old route is not in sight. ${advice}.`];
}

function compareChains(
  route: MovedRoute,
  moved: AppRuntime,
  layers: readonly OldLayer[],
  names: MiddlewareNames,
): { missing: string[]; unsure: string[] } {
  const bridged = bridgedIn(route.served.steps);
  const last = route.old.at(-1) as OldLayer;
  // Routers that were given by themselves have no prefixes to tell them apart.
  if (isLoose(last) && route.old.some(({ owners }) => owners[0] !== last.owners[0])) {
    return {
      missing: [],
      unsure: [`Several routers in legacy have ${oldRouteName(last)}, so which is its old route is not known.`],
    };
  }
  const replaced =
    route.own.method === "ALL" ? route.old : [route.old.findLast(({ method }) => method !== "ALL") ?? last];
  const { certain, possible, unknown } = traceOldChain(layers, moved, replaced, route.pattern);
  const oldMiddleware = [...certain, ...innerErrorHandlers(route, moved, layers)];
  const isLeftBehind = (item: OldMiddleware): boolean =>
    !item.layer.owners.some((owner) => bridged.includes(owner)) && indexAmong(bridged, item, oldMiddleware) < 0;

  const missing = new Set<string>();
  const unsure = new Set<string>();
  // Each look-alike stands in for one old function.
  const unmatched = bridged.filter((one) => ![...oldMiddleware, ...possible].some(({ handler }) => handler === one));
  for (const item of oldMiddleware.filter(isLeftBehind)) {
    const at = unmatched.findIndex((one) => looksAlike(one, item.handler));
    if (at < 0) missing.add(names.describe(item));
    else
      unsure.add(`It bridges a look-alike of ${names.describe(item)}. Check that it was made with the same arguments.`);
    if (at >= 0) unmatched.splice(at, 1);
  }
  if (lacksReplacer(route, moved, layers)) missing.add('setting("json replacer")');

  const positionOf = (item: OldMiddleware): number => indexAmong(bridged, item, oldMiddleware);
  const kept = certain.filter(
    (item, at) => positionOf(item) >= 0 && certain.findIndex((one) => positionOf(one) === positionOf(item)) === at,
  );
  for (const [at, item] of kept.entries()) {
    const next = kept[at + 1];
    const isSwapped = next && positionOf(item) > positionOf(next);
    if (isSwapped) unsure.add(`${names.describe(item)} ran before ${names.describe(next)}, and now runs after it.`);
  }
  const doubtful = possible.filter(isLeftBehind).map((item) => names.describe(item));
  if (doubtful.length > 0) unsure.add(`Whether the old route ran these cannot be told: ${doubtful.join(", ")}.`);
  for (const { patterns } of unknown)
    unsure.add(`A router that cannot be read comes before it, at ${patterns.join() || "/"}.`);
  return { missing: [...missing], unsure: [...unsure] };
}

/**
 * The index of an old middleware in `bridged`, or -1. A param callback that the router hides is matched by name and
 * order.
 */
function indexAmong(bridged: readonly object[], item: OldMiddleware, oldMiddleware: readonly OldMiddleware[]): number {
  const { handler, callback, layer } = item;
  if (typeof handler !== "string") return bridged.indexOf(handler);
  const links = bridged.filter((one) => paramCallbackOf(one)?.name === handler);
  const turn = oldMiddleware.filter((one) => one.handler === handler && one.layer === layer).indexOf(item);
  const link = callback ? links.find((one) => paramCallbackOf(one)?.callback === callback) : links[Math.max(turn, 0)];
  return link ? bridged.indexOf(link) : -1;
}

/** A router or sub-app that the link is not in may have error handlers of its own. */
function innerErrorHandlers(
  { old, pattern }: MovedRoute,
  moved: AppRuntime,
  layers: readonly OldLayer[],
): OldMiddleware[] {
  const route = old.at(-1) as OldLayer;
  const inner = route.owners
    .slice(isLoose(route) ? 0 : 1)
    .filter((owner) => !findLink(layers, moved)?.owners.includes(owner));
  const later = (inner.length > 0 ? layers.slice(layers.indexOf(route) + 1) : []).filter(
    (layer) =>
      !layer.method && inner.includes(layer.owners.at(-1) as object) && meets(layer, route, pattern) === "certain",
  );
  return [route, ...later].flatMap((layer) =>
    layer.handlers.filter(({ length }) => length === 4).map((handler) => ({ handler, layer })),
  );
}

/** Whether the old route's sub-app has a JSON replacer that the new route gets from neither its own apps nor the host. */
function lacksReplacer({ old, served }: MovedRoute, moved: AppRuntime, layers: readonly OldLayer[]): boolean {
  const { owners } = old.at(-1) as OldLayer;
  const replacerIn = (apps: readonly object[]): unknown =>
    (apps.findLast(isExpressApp) as { settings: Record<string, unknown> } | undefined)?.settings["json replacer"];
  const { format } = served.apps.reduce((options, app) => app.optionsInside(options), DEFAULT_OPTIONS);
  const replacer = replacerIn(owners);
  return (
    !format?.replacer &&
    replacer !== undefined &&
    replacer !== replacerIn(findLink(layers, moved)?.owners ?? owners.slice(0, 1))
  );
}

/** A `use` link of the moved app also runs for the unmoved routes under its prefix. */
function newlyCovered(
  { own, prefix }: MovedRoute,
  unmoved: readonly OldLayer[],
  layers: readonly OldLayer[],
  names: MiddlewareNames,
): string[] {
  return own.uses.flatMap((use) =>
    bridgedIn([use.step]).flatMap((handler) => {
      const places = layers.filter(
        (layer) => layer.handlers.includes(handler as Handler) || layer.owners.includes(handler),
      );
      const isNewTo = (route: OldLayer): boolean =>
        route.patterns.some(
          (pattern) =>
            mayOverlap(joinPaths(prefix, use.prefix), pattern, true) &&
            !places.some(
              (layer) =>
                layer === route ||
                (layers.indexOf(layer) < layers.indexOf(route) && meets(layer, route, pattern) === "certain"),
            ),
        );
      const covered = use.step.runsOn === "error" ? [] : unmoved.filter(isNewTo).map(oldRouteName);
      if (covered.length === 0) return [];
      const some = covered.slice(0, 3).join(", ") + (covered.length > 3 ? ` and ${covered.length - 3} more` : "");
      return [
        `${names.describe({ handler: handler as Handler, layer: places[0] })} now also runs for ${some}, which did not meet it before.`,
      ];
    }),
  );
}

function bridgedIn(steps: readonly Step[]): object[] {
  return steps.flatMap((step) => (isBridged(step) ? step.source : []));
}

export function checkReviewed(reviewed: Reviewed = {}): void {
  const isList = (entries: unknown): boolean =>
    Array.isArray(entries) && entries.every((one) => typeof one === "string");
  if (typeof reviewed === "object" && !Array.isArray(reviewed) && Object.values(reviewed).every(isList)) return;
  throw new TypeError('reviewed lists entries of the review by route, as in { "GET /users/:id": ["requireUser"] }');
}

/**
 * Removes the entries that a person has checked. An entry that matches nothing is reported, since it would hide the
 * next mistake with that name.
 */
export function withoutReviewed(rows: readonly ReviewRow[], reviewed: Reviewed = {}): ReviewRow[] {
  const routes = new Set([...rows.map(({ route }) => route), ...Object.keys(reviewed)]);
  const byRoute = new Map(rows.map((row) => [row.route, row]));
  return [...routes].flatMap((route) => {
    const { missing = [], unsure = [] } = byRoute.get(route) ?? {};
    const entries = reviewed[route] ?? [];
    const isOpen = (text: string): boolean => !entries.some((entry) => matches(entry, text));
    const stale = entries.filter((entry) => ![...missing, ...unsure].some((text) => matches(entry, text)));
    const doubts = [
      ...unsure.filter(isOpen),
      ...stale.map((entry) => `reviewed lists "${entry}", which matches nothing.`),
    ];
    const row = { route, missing: missing.filter(isOpen) };
    return doubts.length > 0 ? { ...row, unsure: doubts } : row.missing.length > 0 ? row : [];
  });
}

/** An entry is the whole text, or the name of its function, which ends before any source. */
function matches(entry: string, text: string): boolean {
  const name = text.replace(/^It bridges a look-alike of (.*)\. Check that .*/s, "$1");
  return entry === text || entry === name || name.startsWith(`${entry}: `);
}
