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
}

export interface Use {
  readonly order: number;
  readonly steps: readonly Step[];
  /** Absent without a prefix. */
  readonly pattern: Pattern | undefined;
  readonly methods: undefined;
  isDisguise?(url: string): boolean;
}

/** One call of `use`, or one route. */
export type Layer = Route | Use;

/** A route that has a response by its end has answered the request. */
const END_OF_ROUTE: Step = {
  isRouting: true,
  run(chain) {
    if (chain.exchange.res) chain.end();
  },
};

/** The layers of one app, in the order they were registered. */
export class Router {
  readonly layers: Layer[] = [];
  readonly #index = new PathIndex<Layer>();
  readonly #prefixed: Layer[] = [];

  route(methods: readonly string[], path: string, steps: readonly Step[]): void {
    const pattern = new Pattern(path, "route");
    this.#add({ order: this.layers.length, steps: [...steps, END_OF_ROUTE], pattern, methods });
  }

  use(prefix: string, steps: readonly Step[]): void {
    const order = this.layers.length;
    if (/^\/*$/.test(prefix)) {
      this.#add({ order, steps, pattern: undefined, methods: undefined });
    } else {
      const pattern = new Pattern(prefix, "prefix");
      const isDisguise = makeDisguiseTest(pattern.tokens);
      this.#prefixed.push(this.#add({ order, steps, pattern, methods: undefined, isDisguise }));
    }
  }

  /** The layers that a path may concern, in order. Every prefix gets a look at an unusual URL. */
  layersFor(path: string, url = path): readonly Layer[] {
    const layers = this.#index.find(path);
    return this.#prefixed.length > 0 && isUnusual(url) ? merge(layers, this.#prefixed) : layers;
  }

  #add(layer: Layer): Layer {
    this.layers.push(layer);
    // A plain path can be a disguise of a prefix that has escapes in it, so every path has to meet that.
    const isEscaped = !layer.methods && /%|\/\//.test(layer.pattern?.text ?? "");
    this.#index.add(isEscaped ? [] : (layer.pattern?.tokens ?? []), layer, layer.methods ? "route" : "prefix");
    return layer;
  }
}

/** The one of a route's methods that a request comes under, if any does. */
export function methodFor({ methods }: Route, method: string): string | undefined {
  if (methods.includes(method)) return method;
  if (methods.includes(ALL)) return ALL;
  return method === "HEAD" && methods.includes("GET") ? "GET" : undefined;
}
