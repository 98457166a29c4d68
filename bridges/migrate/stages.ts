import { createHash } from "node:crypto";
import { inspect } from "node:util";
import type { Site } from "../../lib/seam.js";
import { routesOf } from "./routes.js";

/**
 * Who answers a route: the new code (`"live"`), the old (`"off"`), the new for a share of traffic from
 * 0 to 1, or the old while the new runs on a copy (`"shadow"`).
 */
export type Stage = "live" | "off" | "shadow" | number;

/** The stage of each route of an app. */
export class Stages {
  readonly #site: Site;
  readonly #stages = new Map<string, Stage>();

  constructor(site: Site) {
    this.#site = site;
  }

  get(name: string): Stage {
    return this.#stages.get(name) ?? "live";
  }

  set(name: string, stage: Stage): void {
    const routes = [...routesOf(this.#site)];
    if (!routes.some((route) => route.name === name)) {
      const names = routes.slice(0, 20).map((route) => `"${route.name}"`);
      const known =
        names.length === 0 ? "It has none yet." : `It has ${names.join(", ")}${routes.length > 20 ? " and more" : ""}.`;
      throw new Error(`The stage for "${name}" names no route of the app. ${known}`);
    }
    if (typeof stage === "number" ? !(stage >= 0 && stage <= 1) : !["live", "off", "shadow"].includes(stage)) {
      throw new TypeError(
        `The stage for "${name}" must be "live", "off", "shadow" or a share of 0 to 1, not ${inspect(stage)}`,
      );
    }
    if (stage === "shadow" && !/^(?:GET|HEAD) /.test(name)) {
      throw new Error(
        `"${name}" cannot be shadowed: only GET and HEAD are safe to run twice. Give it a share of traffic.`,
      );
    }
    this.#stages.set(name, stage);
  }
}

/**
 * A request's place from 0 up to 1, which is inside any share above it. A key has the same place on
 * every route and every machine, so raising a share moves no one back.
 */
export function placeOf(key: unknown): number {
  if (key === undefined || key === null || key === "") return Math.random();
  return createHash("sha256").update(String(key)).digest().readUInt32BE() / 2 ** 32;
}
