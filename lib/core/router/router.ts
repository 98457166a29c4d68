import type { Step } from "../chain/step.js";
import { merge, PathIndex } from "./path-index.js";
import { Pattern } from "./pattern.js";
import { isUnusual, makeDisguiseTest } from "./spelling.js";

/** Stands for every method. */
export const ALL = "ALL";

export interface Route {
  readonly order: number;
  readonly steps: readonly Step[];
  readonly pattern: Pattern;
  readonly methods: readonly string[];
  /** Set if the route has a wildcard, since it may then guard many paths, as a prefix does. See spelling.ts. */
  readonly isDisguise: ((url: string) => boolean) | undefined;
}

export interface Use {
  readonly order: number;
  readonly steps: readonly Step[];
  /** `undefined` if there is no prefix. */
  readonly pattern: Pattern | undefined;
  readonly methods: undefined;
  readonly isDisguise: ((url: string) => boolean) | undefined;
}

/** One call of `use`, or one route. */
export type Layer = Route | Use;

/** Ends the chain if the route has produced a response. */
const END_OF_ROUTE: Step = {
  isRouting: true,
  run(chain) {
    if (chain.exchange.res) chain.end();
    else for (const hooks of chain.exchange.hooks) hooks.onUnanswered?.();
  },
};

/** The layers of one app, in the order they were registered. */
export class Router {
  readonly layers: Layer[] = [];
  readonly #index = new PathIndex<Layer>();
  /** The layers that have an `isDisguise`. */
  readonly #guarding: Layer[] = [];

  route(methods: readonly string[], path: string, steps: readonly Step[]): void {
    const pattern = new Pattern(path, "route");
    const isDisguise = pattern.hasWildcard ? makeDisguiseTest(pattern.strictTokens, "route") : undefined;
    this.#add({ order: this.layers.length, steps: [...steps, END_OF_ROUTE], pattern, methods, isDisguise });
  }

  use(prefix: string, steps: readonly Step[]): void {
    const pattern = /^\/*$/.test(prefix) ? undefined : new Pattern(prefix, "prefix");
    const isDisguise = pattern && makeDisguiseTest(pattern.tokens, "prefix");
    this.#add({ order: this.layers.length, steps, pattern, methods: undefined, isDisguise });
  }

  /**
   * Returns the layers that may match a path, in order. For an unusual URL, that includes every prefix and wildcard
   * route.
   */
  layersFor(path: string, url = path): readonly Layer[] {
    const layers = this.#index.find(path);
    return this.#guarding.length > 0 && isUnusual(url) ? merge(layers, this.#guarding) : layers;
  }

  #add(layer: Layer): void {
    this.layers.push(layer);
    if (layer.isDisguise) this.#guarding.push(layer);
    // A plain path can be a disguise of a prefix that contains escapes, so every path is tested against such a prefix.
    const isEscaped = layer.isDisguise && /%|\/\//.test(layer.pattern?.text ?? "");
    this.#index.add(isEscaped ? [] : (layer.pattern?.tokens ?? []), layer, layer.methods ? "route" : "prefix");
  }
}

/** Returns the route's method that handles the request's `method`, or `undefined`. */
export function methodFor({ methods }: Route, method: string): string | undefined {
  if (methods.includes(method)) return method;
  if (methods.includes(ALL)) return ALL;
  return method === "HEAD" && methods.includes("GET") ? "GET" : undefined;
}
