import { inspect } from "node:util";
import { type AppRuntime, listRoutes, type RouteInfo } from "../../lib/bridge.js";
import { remembered } from "../../lib/functions.js";

/**
 * Which side responds for a route: the new (`"live"`), the old (`"off"`), the new for a share of traffic from 0 to 1,
 * or the old while the new runs on a copy (`"shadow"`).
 */
export type Stage = "live" | "off" | "shadow" | number;

type StagesByName = Readonly<Record<string, Stage>>;

export interface RolledBack {
  readonly share: number;
  readonly at: Date;
}

/** Stands for every route that has no stage of its own. */
const OTHERS = "*";

/** Cached: a name is looked up in several maps for each request, and a newly joined string has to be hashed again. */
const namesWith = remembered((method) => remembered((pattern) => `${method} ${pattern}`));

/** The stage of each route of an app, by names such as `GET /api/users/:id`. */
export class Stages {
  /** The routes that are off whatever share they were given, and since when. */
  readonly rolledBack = new Map<string, RolledBack>();
  readonly #app: AppRuntime;
  readonly #deployed: ReadonlyMap<string, Stage>;
  #given = new Map<string, Stage>();

  constructor(app: AppRuntime, deployed: StagesByName) {
    this.#app = app;
    const names = this.#names();
    for (const [name, stage] of Object.entries(deployed)) this.set(name, stage, names);
    this.#deployed = new Map(this.#given);
    const unstaged = this.#given.has(OTHERS) ? [] : [...names].filter((name) => !this.#given.has(name));
    if (unstaged.length === 0) return;
    const fix = 'Name each in stages, or give "*" a stage for all others, as in stages: { "*": "shadow" }.';
    throw new Error(`These routes have no stage: ${listSome(unstaged)}. ${fix}`);
  }

  /** Whether a request that matches no route still runs the app's `use` links. */
  get letsUnroutedIn(): boolean {
    return (this.#given.get(OTHERS) ?? "live") === "live";
  }

  /** The stage of a route for a request with this method. */
  get(name: string, method: string): Stage {
    const stage = this.given(name);
    if (typeof stage === "number") return this.rolledBack.has(name) ? "off" : stage;
    return stage === "shadow" && !isRead(method) ? "off" : stage;
  }

  given(name: string): Stage {
    return this.#given.get(name) ?? this.#given.get(OTHERS) ?? "off";
  }

  /** Whether a route is live by its own name, and not by `"*"`. Its old route is then meant to be gone. */
  isNamedLive(name: string): boolean {
    return this.#given.get(name) === "live";
  }

  set(name: string, stage: Stage, names = this.#names()): void {
    if (name !== OTHERS && !names.has(name)) throw noSuchRoute(name, [...names]);
    checkStage(name, stage);
    this.#given.set(name, stage);
  }

  /** Applies changes on top of the deployed stages, replacing earlier changes. Returns the names that no route has. */
  replaceChanges(changes: StagesByName): string[] {
    // A promise or a Map has no entries, and would undo every change.
    if (Object.prototype.toString.call(changes) !== "[object Object]") {
      throw new TypeError(`setStages() takes an object of stages by route, not ${inspect(changes, { depth: -1 })}`);
    }
    const entries = Object.entries(changes);
    for (const [name, stage] of entries) checkStage(name, stage);
    const names = this.#names().add(OTHERS);
    this.#given = new Map([...this.#deployed, ...entries.filter(([name]) => names.has(name))]);
    return Object.keys(changes).filter((name) => !names.has(name));
  }

  /** The stage of each route, in the app's order. */
  all(): Map<string, Stage> {
    const stageOf = (route: RouteInfo): Stage =>
      this.get(routeName(route), route.method === "ALL" ? "GET" : route.method);
    return new Map(listRoutes(this.#app).map((route) => [routeName(route), stageOf(route)]));
  }

  #names(): Set<string> {
    return new Set(listRoutes(this.#app).map(routeName));
  }
}

function checkStage(name: string, stage: Stage): void {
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
}

function noSuchRoute(name: string, names: readonly string[]): Error {
  const known = names.length === 0 ? "It has none yet." : `It has ${listSome(names)}.`;
  return new Error(`The stage for "${name}" names no route of the app. ${known}`);
}

function listSome(names: readonly string[]): string {
  return (
    names
      .slice(0, 20)
      .map((name) => `"${name}"`)
      .join(", ") + (names.length > 20 ? " and more" : "")
  );
}

export function routeName({ method, path }: RouteInfo): string {
  return joinName(method, path);
}

export function isRead(method: string): boolean {
  return method === "GET" || method === "HEAD";
}

/** A stage as people read it. */
export function showStage(stage: Stage | "unmoved"): string {
  return typeof stage === "number" ? `${+(stage * 100).toFixed(2)}%` : stage;
}

/** Such as `GET /users/:id`. */
export function joinName(method: string, pattern: string): string {
  return namesWith(method)(pattern);
}
