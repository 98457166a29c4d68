import { createHash } from "node:crypto";
import { inspect } from "node:util";
import { type AppRuntime, listRoutes, type RouteInfo } from "../../lib/bridge.js";

/**
 * Who answers a route: the new code (`"live"`), the old (`"off"`), the new for a share of traffic from
 * 0 to 1, or the old while the new runs on a copy (`"shadow"`).
 */
export type Stage = "live" | "off" | "shadow" | number;

/** Stands for every route that has no stage of its own. */
const OTHERS = "*";

/** The stage of each route of an app, by names such as `GET /api/users/:id`. */
export class Stages {
  readonly #app: AppRuntime;
  readonly #stages = new Map<string, Stage>();
  #others: Stage = "live";

  constructor(app: AppRuntime) {
    this.#app = app;
  }

  /** Whether a request that matches no route still meets the app's `use` links. */
  get letsUnroutedIn(): boolean {
    return this.#others === "live";
  }

  /** The stage of a route for a request with this method. */
  get(name: string, method: string): Stage {
    const stage = this.#stages.get(name) ?? this.#others;
    return stage === "shadow" && !isRead(method) ? "off" : stage;
  }

  /** Whether a route is live by its own name, and not by `"*"`. Its old route is then meant to be gone. */
  isNamedLive(name: string): boolean {
    return this.#stages.get(name) === "live";
  }

  set(name: string, stage: Stage): void {
    if (name !== OTHERS) this.#checkName(name);
    if (typeof stage === "number" ? !(stage >= 0 && stage <= 1) : !["live", "off", "shadow"].includes(stage)) {
      throw new TypeError(
        `The stage for "${name}" must be "live", "off", "shadow" or a share of 0 to 1, not ${inspect(stage)}`,
      );
    }
    if (stage === "shadow" && name !== OTHERS && !isRead(name.split(" ")[0] as string)) {
      throw new Error(
        `"${name}" cannot be shadowed: only GET and HEAD are safe to run twice. Give it a share of traffic.`,
      );
    }
    if (name === OTHERS) this.#others = stage;
    else this.#stages.set(name, stage);
  }

  /** The stage of each route, in the app's order. */
  all(): Map<string, Stage> {
    const stageOf = (route: RouteInfo): Stage =>
      this.get(routeName(route), route.method === "ALL" ? "GET" : route.method);
    return new Map(listRoutes(this.#app).map((route) => [routeName(route), stageOf(route)]));
  }

  #checkName(name: string): void {
    const names = [...this.all().keys()];
    if (names.includes(name)) return;
    const some = names.slice(0, 20).map((one) => `"${one}"`);
    const known =
      some.length === 0 ? "It has none yet." : `It has ${some.join(", ")}${names.length > 20 ? " and more" : ""}.`;
    throw new Error(`The stage for "${name}" names no route of the app. ${known}`);
  }
}

export function routeName({ method, path }: RouteInfo): string {
  return `${method} ${path}`;
}

export function isRead(method: string): boolean {
  return method === "GET" || method === "HEAD";
}

/**
 * A request's place from 0 up to 1, which is inside any share above it. A key has the same place on
 * every route and every machine, so raising a share moves no one back.
 */
export function placeInShares(key: unknown): number {
  if (key === undefined || key === null || key === "") return Math.random();
  return createHash("sha256").update(String(key)).digest().readUInt32BE() / 2 ** 32;
}
