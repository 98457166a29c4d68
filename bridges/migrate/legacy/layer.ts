// The layers of an old app, whichever framework it is written in, and an index of them by the start of their paths.

import { addTo, remembered } from "../../../lib/functions.js";
import { joinName } from "../stages.js";
import { literalStart } from "./patterns.js";

/** One method of one route, or one middleware. A reader lists them in the order that requests reach them. */
export interface OldLayer {
  /** `unknown` is a router or sub-app that cannot be read, which may have anything in it. */
  readonly kind: "route" | "middleware" | "unknown";
  /** A route's method, in upper case or `"ALL"`. */
  readonly method?: string;
  /** Its whole patterns, which for middleware are prefixes. A part that the router does not keep is `…`. */
  readonly patterns: readonly string[];
  /** Those patterns as the report shows them, if that differs: a RegExp is shown as its source. */
  readonly label?: string | undefined;
  readonly handlers: readonly Handler[];
  /** The `param` callbacks that run before its handlers. */
  readonly params: readonly ParamCallback[];
  /** The routers and apps that it is inside, outermost first. */
  readonly owners: readonly object[];
  /** The framework's own object for a route. */
  readonly route?: object;
  /** Whether it is middleware that runs only for the routes of its own router, as in Koa. */
  readonly isForOwnRoutes?: boolean;
  /**
   * Asks the real routers. Returns the path that its handlers would see, or `undefined` if this full path does not
   * reach it.
   */
  match(path: string): string | undefined;
}

export interface ParamCallback {
  readonly name: string;
  /** `undefined` if the router does not expose it. */
  readonly callback: object | undefined;
}

/** What a reader made of an app or a router. */
export interface Reading {
  readonly layers: readonly OldLayer[];
  /** Each returns whether a router has changed since the reading. */
  readonly changes: readonly (() => boolean)[];
}

export type Handler = (...args: never[]) => unknown;

/**
 * Maps each literal prefix, such as `api` or `api/users`, to the indexes of the layers with that prefix or a longer
 * one.
 */
type Index = Record<"exact" | "longer", Map<string, number[]>>;

const INDEXES = new WeakMap<readonly OldLayer[], Index>();

export function handles({ method: own }: OldLayer, method: string): boolean {
  return (
    own !== undefined && (own === method || own === "ALL" || method === "ALL" || (method === "HEAD" && own === "GET"))
  );
}

/** Such as `GET /users/:id`. */
export function oldRouteName({ method, label, patterns }: OldLayer): string {
  return joinName(String(method), label ?? patterns.join());
}

/** Makes a test of whether a list has grown or shrunk, or been replaced. */
export function watchList(read: () => readonly unknown[] | undefined): () => boolean {
  const [list, length] = [read(), read()?.length];
  return () => read() !== list || list?.length !== length;
}

/** The original function, if a tracer has wrapped it and set `__original`. */
export function unwrapped<Fn extends object>(handler: Fn & { __original?: Fn }): Fn {
  return handler.__original ? unwrapped(handler.__original) : handler;
}

/** The layers that may share a path with a pattern, in order. All others begin with different segments. */
export function layersNear(layers: readonly OldLayer[], pattern: string): OldLayer[] {
  const index = INDEXES.get(layers) ?? makeIndex(layers);
  const starts = startsOf(pattern);
  const places = [
    ...starts.flatMap((start) => index.exact.get(start) ?? []),
    ...(index.longer.get(starts.at(-1) as string) ?? []),
  ];
  return [...new Set(places)].sort((a, b) => a - b).map((at) => layers[at] as OldLayer);
}

function makeIndex(layers: readonly OldLayer[]): Index {
  const index: Index = { exact: new Map(), longer: new Map() };
  for (const [at, { patterns }] of layers.entries()) {
    for (const starts of (patterns.length > 0 ? patterns : [""]).map(startsOf)) {
      for (const start of starts) {
        const places = start === starts.at(-1) ? index.exact : index.longer;
        addTo(places, start, at);
      }
    }
  }
  INDEXES.set(layers, index);
  return index;
}

const startsOf = remembered((pattern): readonly string[] => {
  const words = literalStart(pattern).split("/").filter(Boolean);
  return ["", ...words.map((_word, at) => words.slice(0, at + 1).join("/"))];
});
