import { asError, type Exchange, errorPage, isUnexpected, onClosed, type Settings, type Site } from "../../lib/seam.js";
import { Comparer, type Ignore, type Mismatch } from "./compare.js";
import { overhear } from "./overhear.js";
import type { Sample } from "./sample.js";
import { Shadow } from "./shadow.js";

/** The bounds on what shadowing may cost. */
export interface Limits {
  /** A larger body is not compared. 1 MiB by default. */
  bodyBytes?: number;
  /** With this many under way, a request gets no shadow. 100 by default. */
  shadows?: number;
  /** Milliseconds after which a shadow is a difference. 10,000 by default. */
  timeout?: number;
}

/** Runs shadows, each only after the real response is over, so that it can neither change nor delay that. */
export class Shadowing {
  readonly #site: Site;
  /** One object for all shadows, since each such object gets a default Express app. Shadows are not logged. */
  readonly #settings: Settings;
  readonly #limits: Required<Limits>;
  readonly #comparer: Comparer;
  #underWay = 0;

  constructor(site: Site, ignore: Ignore, { bodyBytes = 2 ** 20, shadows = 100, timeout = 10_000 }: Limits) {
    this.#site = site;
    this.#settings = { ...site.settings, logRequest: undefined };
    this.#limits = { bodyBytes, shadows, timeout };
    this.#comparer = new Comparer(ignore, bodyBytes);
    for (const [name, value] of Object.entries(this.#limits)) {
      if (typeof value !== "number" || !(value >= 0))
        throw new TypeError(`limits.${name} must be a number of 0 or more`);
    }
  }

  /** Gives what differs, or nothing if the request was not compared. `isWanted` is asked at the end. */
  async follow(exchange: Exchange, isWanted: () => boolean): Promise<Mismatch[] | undefined> {
    if (this.#underWay >= this.#limits.shadows) return undefined;
    this.#underWay++;
    try {
      const shadow = new Shadow(this.#site, this.#settings, exchange);
      const heard = overhear(exchange.raw, this.#limits.bodyBytes);
      await new Promise<void>((resolve) => onClosed(exchange.raw, resolve));
      const old = isWanted() ? heard() : undefined;
      // These two answer the client's cache or its range, and hold no whole body to compare with.
      if (!old || old.status === 304 || old.status === 206) return undefined;
      return await this.#compare(old, shadow, exchange.isHead);
    } finally {
      this.#underWay--;
    }
  }

  async #compare(old: Sample, shadow: Shadow, isHead: boolean): Promise<Mismatch[]> {
    let next: Sample;
    try {
      next = await shadow.run(this.#limits.bodyBytes, this.#limits.timeout);
    } catch (error) {
      if (isUnexpected(error)) return [{ at: "error", legacy: undefined, ratpack: asError(error) }];
      // A refusal. Once the route is live the host writes its page, so the status is all there is to compare.
      const { status } = errorPage(error);
      return status === old.status ? [] : [{ at: "status", legacy: old.status, ratpack: status }];
    }
    return this.#comparer.compare(old, next, isHead);
  }
}
