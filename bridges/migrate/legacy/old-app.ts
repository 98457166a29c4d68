import type { AppRuntime } from "../../../lib/bridge.js";
import { appsMountedBy } from "../../shared/host/mount.js";
import { isExpressApp, readExpress } from "./express-router.js";
import { isKoaApp, isKoaRouter, readKoa } from "./koa-router.js";
import { handles, isSameRoute, type OldLayer } from "./layer.js";

/** The old app that a migration was given. Its routes are read when they are first needed. */
export class OldApp {
  readonly #legacy: object;
  readonly #moved: AppRuntime;
  #layers: OldLayer[] | undefined;
  /** Every literal segment of every old route. A path that has none in a param's place needs no closer look. */
  #literals = new Set<string>();

  constructor(legacy: unknown, moved: AppRuntime) {
    if (!isExpressApp(legacy) && !isKoaApp(legacy) && !isKoaRouter(legacy)) {
      throw new TypeError("The legacy option must be an Express app, a Koa app or a router of @koa/router");
    }
    this.#legacy = legacy;
    this.#moved = moved;
  }

  get app(): object {
    return this.#legacy;
  }

  /** Reads the router as it now stands. Throws if it cannot be read. */
  read(): readonly OldLayer[] {
    this.#layers ??= []; // So that a router that cannot be read fails one request's lookup, and not all.
    this.#layers = isExpressApp(this.#legacy) ? readExpress(this.#legacy) : readKoa(this.#legacy);
    const routes = this.#layers.filter(({ methods }) => methods);
    this.#literals = new Set(routes.flatMap((route) => route.patterns().flatMap(literalsOf)));
    return this.#layers;
  }

  /**
   * Whether an old route is to have a request that a moved route matches: one that comes first in the old
   * app, and has a literal where the moved route has a param. `base` is what was taken off before `path`.
   */
  hasPriority(method: string, base: string, path: string, pattern: string): boolean {
    const layers = this.#layers ?? this.read();
    const inParams = without(segmentsOf(path), literalsOf(pattern));
    if (!inParams.some((segment) => this.#literals.has(segment))) return false;

    // The old routes may be written with the link's prefix, or be under that prefix themselves.
    const isRelative = layers.some((layer) => isLinkOf(this.#moved, layer) && layer.match(path) === path);
    const whole = isRelative ? path : base + path;
    const explained = [...(isRelative ? [] : segmentsOf(base)), ...literalsOf(pattern)];
    for (const route of behindLink(layers, this.#moved, whole)) {
      if (!handles(route, method) || route.match(whole) === undefined) continue;
      const patterns = route.patterns();
      const isRival = (old: string): boolean =>
        without(literalsOf(old), explained).some((one) => inParams.includes(one));
      if (patterns.some(isRival)) return true;
      if (patterns.some((old) => isSameRoute(old, pattern))) break;
    }
    return false;
  }
}

/** The layers that come after the migration's link, which is all of them if the link is not in the old app. */
export function behindLink(layers: readonly OldLayer[], moved: AppRuntime, path: string): readonly OldLayer[] {
  return layers.slice(layers.findIndex((layer) => isLinkOf(moved, layer) && layer.match(path) !== undefined) + 1);
}

/** Whether a layer is the `toExpress` or `toKoa` that has the moved app in it. */
export function isLinkOf(moved: AppRuntime, { handlers }: OldLayer): boolean {
  return handlers.some((handler) => appsMountedBy(handler).some((app) => app.contains(moved)));
}

function segmentsOf(path: string): string[] {
  return path.toLowerCase().split("/").filter(Boolean);
}

function literalsOf(pattern: string): string[] {
  // An optional part may begin at the end of a literal, as in `/feed{/:page}`.
  return segmentsOf(pattern.replace(/\{[^}]*\}/g, "")).filter((segment) => !/[:*(?…]/.test(segment));
}

/** Takes one item away for each of `taken`. */
function without(items: readonly string[], taken: readonly string[]): string[] {
  const left = [...items];
  for (const item of taken) if (left.includes(item)) left.splice(left.indexOf(item), 1);
  return left;
}
