// The one model of an old app. Stages, shadows, the report and the review all read it.
import type { AppRuntime } from "../../../lib/bridge.js";
import { joinPaths, pathOf } from "../../../lib/http/url.js";
import { appsMountedBy } from "../../shared/host/mount.js";
import { isExpressApp, isExpressRouter, outermostApp, readExpress } from "./express-router.js";
import { isKoaApp, isKoaRouter, readKoa } from "./koa-router.js";
import { type Handler, handles, type OldLayer, oldRouteName, type Reading } from "./layer.js";
import { literalStart, UNKNOWN } from "./patterns.js";

/** A router that is given by itself is tried under prefixes of up to this many segments. */
const MAX_PREFIX_DEPTH = 8;

const MODELS = new WeakMap<object, OldApp>();

interface Model extends Reading {
  /** For each layer, the texts that a path must start with to match it. */
  readonly starts: ReadonlyMap<OldLayer, readonly string[]>;
  readonly byRoute: ReadonlyMap<object, KnownRoute>;
}

interface KnownRoute {
  readonly layers: readonly OldLayer[];
  /** The name that it last had, if that did not depend on the path. */
  last: { readonly method: string; readonly name: string } | undefined;
}

/** A layer of a router that was given by itself, and may be mounted anywhere. */
interface LooseLayer extends OldLayer {
  /** The same layer, with no prefix. */
  readonly inner: OldLayer;
}

const BEHIND = new WeakMap<readonly OldLayer[], { moved: AppRuntime; later: readonly OldLayer[] }>();

export class OldApp {
  readonly #roots: readonly object[];
  #model: Model | undefined;

  /** `roots` are an app, and the routers or apps that are hidden somewhere inside it. */
  private constructor(roots: readonly object[]) {
    this.#roots = roots;
  }

  /** The app that a request is in, with those that it is mounted in. */
  static around(app: object): OldApp {
    const root = outermostApp(app);
    let old = MODELS.get(root);
    if (!old) {
      old = new OldApp([root]);
      MODELS.set(root, old);
    }
    return old;
  }

  /** Reads the `legacy` option. */
  static given(legacy: unknown): OldApp {
    const roots: unknown[] = [legacy].flat();
    const isReadable = (root: unknown): root is object =>
      [isExpressApp, isExpressRouter, isKoaApp, isKoaRouter].some((is) => is(root));
    if (roots.length > 0 && roots.every(isReadable)) return new OldApp(roots);
    throw new TypeError(
      "The legacy option must be an Express app or router, a Koa app, a router of @koa/router, or a list of them",
    );
  }

  /** The current layers. The routers are read again whenever one has changed. */
  get layers(): readonly OldLayer[] {
    return this.#current().layers;
  }

  /** Reads the routers again unconditionally, which also finds handlers that were added to an old route. */
  reread(): readonly OldLayer[] {
    this.#model = undefined;
    return this.layers;
  }

  /** The layers that a request for this path reaches, if each passes it on. `among` limits the layers to try. */
  layersAt(path: string, among?: readonly OldLayer[]): OldLayer[] {
    const { layers, starts } = this.#current();
    const lower = path.toLowerCase();
    // A layer from an earlier reading has no starts, and is simply tried.
    const mayMatch = (layer: OldLayer): boolean => starts.get(layer)?.some((start) => lower.startsWith(start)) ?? true;
    return (among ?? layers).filter((layer) => mayMatch(layer) && layer.match(path) !== undefined);
  }

  /**
   * The name of one of the framework's route objects. If its router is mounted in several places, the URL tells which.
   * `base` is the start of its path, which the old app does not see.
   */
  nameOf(route: object, method: string, url: string, base: string): string | undefined {
    const known = this.#current().byRoute.get(route);
    if (!known) return undefined;
    if (known.last?.method === method) return known.last.name;
    const layers = known.layers.filter((layer) => handles(layer, method));
    const [first] = layers;
    if (!first) return undefined;
    // A prefix that is not known may be learned by matching a path.
    if (layers.length > 1 || first.label?.includes(UNKNOWN)) {
      const path = pathOf(url).slice(base.length);
      return oldRouteName(layers.find((layer) => layer.match(path) !== undefined) ?? first);
    }
    known.last = { method, name: oldRouteName(first) };
    return known.last.name;
  }

  #current(): Model {
    if (!this.#model || this.#model.changes.some((hasChanged) => hasChanged())) this.#model = makeModel(this.#roots);
    return this.#model;
  }
}

function makeModel(roots: readonly object[]): Model {
  const layers: OldLayer[] = [];
  const changes: (() => boolean)[] = [];
  for (const [at, root] of roots.entries()) {
    if (layers.some(({ owners }) => owners.includes(root))) continue;
    const reading = typeof root === "function" ? readExpress(root) : readKoa(root);
    const isOutermost = at === 0 && (isExpressApp(root) || isKoaApp(root));
    layers.push(...(isOutermost ? reading.layers : reading.layers.map(underUnknownPrefix)));
    changes.push(...reading.changes);
  }
  const byRoute = new Map<object, KnownRoute>();
  for (const layer of layers) {
    if (layer.route)
      byRoute.set(layer.route, { layers: [...(byRoute.get(layer.route)?.layers ?? []), layer], last: undefined });
  }
  const starts = new Map(layers.map((layer) => [layer, layer.patterns.map(literalStart)]));
  return { layers, changes, byRoute, starts };
}

export function isLoose(layer: OldLayer): layer is LooseLayer {
  return "inner" in layer;
}

function underUnknownPrefix(inner: OldLayer): LooseLayer {
  const patterns = inner.patterns.map((pattern) => joinPaths(`/${UNKNOWN}`, pattern));
  const label = inner.label && joinPaths(`/${UNKNOWN}`, inner.label);
  return {
    ...inner,
    inner,
    patterns,
    label,
    match: (path) => endings(path).find((end) => inner.match(end) !== undefined),
  };
}

/** A path or pattern as it is, and then without each longer prefix. */
export function endings(path: string): string[] {
  const segments = path.split("/");
  return segments.slice(0, MAX_PREFIX_DEPTH).map((_segment, at) => `/${segments.slice(at + 1).join("/")}`);
}

/** Whether a function is the `toExpress` or `toKoa` that has the moved app in it. */
export function isLink(handler: Handler, moved: AppRuntime): boolean {
  return appsMountedBy(handler).some((app) => app.contains(moved));
}

export function findLink(layers: readonly OldLayer[], moved: AppRuntime): OldLayer | undefined {
  return layers.find(({ handlers }) => handlers.some((handler) => isLink(handler, moved)));
}

/** The layers that come after the migration's link, which is all of them if the link is not among them. */
export function behindLink(layers: readonly OldLayer[], moved: AppRuntime): readonly OldLayer[] {
  const known = BEHIND.get(layers);
  if (known?.moved === moved) return known.later;
  const later = layers.slice(layers.indexOf(findLink(layers, moved) as OldLayer) + 1);
  BEHIND.set(layers, { moved, later });
  return later;
}
