import type { AppRuntime } from "../../../lib/bridge.js";
import { appsMountedBy } from "../../shared/host/mount.js";
import { isExpressApp, readExpress } from "./express-router.js";
import { isKoaApp, isKoaRouter, readKoa } from "./koa-router.js";
import { handles, type OldLayer, UNKNOWN, under } from "./layer.js";

const MAX_PREFIX_DEPTH = 8;

/** The old app that a migration was given. Its routes are read when they are first needed. */
export class OldApp {
  readonly #legacy: object;
  readonly #moved: AppRuntime;
  #layers: OldLayer[] | undefined;
  /** Every literal segment of the old routes, if all are known. A path that has none in a param's place needs no closer look. */
  #literals: Set<string> | undefined = new Set();

  constructor(legacy: unknown, moved: AppRuntime) {
    if (!isExpressApp(legacy) && !isKoaApp(legacy) && !isKoaRouter(legacy)) {
      throw new TypeError("The legacy option must be an Express app, a Koa app or a router of @koa/router");
    }
    this.#legacy = legacy;
    this.#moved = moved;
  }

  /** Reads the router as it now stands. Throws if it cannot be read. */
  read(): readonly OldLayer[] {
    this.#layers ??= []; // So that a router that cannot be read fails one request's lookup, and not all.
    this.#layers = isExpressApp(this.#legacy) ? readExpress(this.#legacy) : readKoa(this.#legacy);
    const routes = this.#layers.filter(({ methods }) => methods);
    const patterns = routes.flatMap((route) => route.patterns());
    this.#literals = patterns.some((one) => one.includes(UNKNOWN)) ? undefined : new Set(patterns.flatMap(literalsOf));
    return this.#layers;
  }

  /**
   * Whether an old route is to have a request that a moved route matches: one that comes first in the old app,
   * and has a literal where the moved route has a param. The two bases were taken off before `path`.
   */
  hasPriority(method: string, hostBase: string, base: string, path: string, pattern: string): boolean {
    const layers = this.#layers ?? this.read();
    const inParams = without(segmentsOf(path), literalsOf(pattern));
    if (this.#literals && !inParams.some((segment) => this.#literals?.has(segment))) return false;

    // A Koa app that koa-mount has under a prefix sees the path without it, as the link does.
    const isRelative = layers.some((layer) => isLinkOf(this.#moved, layer) && layer.match(base + path) === base + path);
    const whole = (isRelative ? "" : hostBase) + base + path;
    const matching = (seen: string): OldLayer[] =>
      behindLink(layers, this.#moved, seen).filter(
        (route) => handles(route, method) && route.match(seen) !== undefined,
      );
    const seen = this.#formsOf(whole, path).find((form) => matching(form).length > 0) ?? whole;
    const outsideParams = without(segmentsOf(seen), inParams);
    for (const route of matching(seen)) {
      const patterns = route.patterns();
      if (patterns.some((old) => without(literalsOf(old), outsideParams).some((one) => inParams.includes(one))))
        return true;
      // A route with a wildcard is usually a guard. Any other is the moved route's old self, or comes before that.
      if (!patterns.some((old) => old.includes("*"))) break;
    }
    return false;
  }

  /** The patterns that a moved route may have in the old app, the likeliest first. `outer` has its ratpack prefixes too. */
  patternsFor(pattern: string, outer = pattern): string[] {
    const link = this.#layers?.find((layer) => !layer.methods && isLinkOf(this.#moved, layer));
    return link ? link.patterns().map((prefix) => under(prefix, outer)) : this.#formsOf(outer, pattern);
  }

  /**
   * A path as the old routes may see it. If the link is not among them, they may be under its prefix too. A bare
   * router may be under any.
   */
  #formsOf(whole: string, inner: string): string[] {
    if (this.#layers?.some((layer) => isLinkOf(this.#moved, layer))) return [whole];
    if (!isKoaRouter(this.#legacy)) return [whole, inner];
    return [...whole.matchAll(/\//g)].slice(0, MAX_PREFIX_DEPTH).map(({ index }) => whole.slice(index));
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
  // A RegExp has its literals between escaped slashes.
  return segmentsOf(pattern.replace(/\{[^}]*\}|[\\^$]/g, "")).filter((segment) => !/[:*(?…]/.test(segment));
}

/** Takes one item away for each of `taken`. */
function without(items: readonly string[], taken: readonly string[]): string[] {
  const left = [...items];
  for (const item of taken) if (left.includes(item)) left.splice(left.indexOf(item), 1);
  return left;
}
