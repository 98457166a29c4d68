import type { Step } from "../chain/walk.js";
import { merge, PathIndex } from "./path-index.js";
import { type MatchOptions, Pattern } from "./pattern.js";
import { disguisesOf, isUnusual } from "./spelling.js";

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
  isDisguise?(path: string): boolean;
}

/** One call of `use`, or one route. */
export type Layer = Route | Use;

/** The layers of one app, in the order they were registered. */
export class Router {
  readonly layers: Layer[] = [];
  readonly #options: MatchOptions;
  readonly #index = new PathIndex<Layer>();
  readonly #prefixed: Layer[] = [];

  constructor(options: MatchOptions) {
    this.#options = options;
  }

  route(methods: readonly string[], path: string, steps: readonly Step[]): void {
    this.#add({ order: this.layers.length, steps, pattern: new Pattern(path, "route", this.#options), methods });
  }

  use(prefix: string, steps: readonly Step[]): void {
    const order = this.layers.length;
    if (/^\/*$/.test(prefix)) {
      this.#add({ order, steps, pattern: undefined, methods: undefined });
    } else {
      const pattern = new Pattern(prefix, "prefix", this.#options);
      this.#prefixed.push(this.#add({ order, steps, pattern, methods: undefined, isDisguise: disguisesOf(pattern) }));
    }
  }

  /** The layers that a path may concern, in order. Every prefix gets a look at an unusual path. */
  layersFor(path: string): readonly Layer[] {
    const layers = this.#index.find(path);
    return this.#prefixed.length > 0 && isUnusual(path) ? merge(layers, this.#prefixed) : layers;
  }

  #add(layer: Layer): Layer {
    this.layers.push(layer);
    this.#index.add(layer.pattern?.tokens ?? [], layer);
    return layer;
  }
}

export function answers({ methods }: Route, method: string): boolean {
  return methods.includes(method) || methods.includes(ALL) || (method === "HEAD" && methods.includes("GET"));
}
