import { createHash } from "node:crypto";
import type { AppRuntime, Exchange } from "../../lib/bridge.js";
import { ignore, isThenable } from "../../lib/functions.js";
import type { Context } from "../../lib/index.js";
import type { Side } from "./events.js";
import { type MigrationOptions, promiseRefused } from "./options.js";

/** A place for shares, or the side that the `side` option chose. */
export type Placement = number | Side;

/** A key that this many requests in a row have had is taken to be that of all. */
const ALIKE = 100;

/**
 * Gives each request a place from 0 up to 1, which is inside any share above it. A key has the same place on
 * every route and every machine, so raising a share moves no one back.
 */
export class Shares {
  readonly #app: AppRuntime;
  readonly #options: MigrationOptions;
  #lastPlace = 1;
  #inARow = 0;
  #hasWarned = false;

  constructor(app: AppRuntime, options: MigrationOptions) {
    this.#app = app;
    this.#options = options;
  }

  /** A request whose key cannot be had is outside every share. */
  placeOf(exchange: Exchange): Placement {
    const { scope } = exchange;
    const ask = (option: "key" | "side"): unknown => {
      const result = this.#options[option]?.(exchange as Context<{ state: Record<string, unknown> }>);
      if (!isThenable(result)) return result;
      Promise.resolve(result).catch(ignore);
      throw promiseRefused(option);
    };
    try {
      exchange.enter({ ...scope, options: this.#app.optionsInside(scope.options) }); // For the app's secrets.
      const side = ask("side");
      if (side === "ratpack" || side === "legacy") return side;
      const place = placeOfKey(ask("key"));
      return this.#isKeyOfAll(exchange, place) ? Math.random() : place;
    } catch (error) {
      exchange.logError(error);
      return 1;
    } finally {
      exchange.enter(scope);
    }
  }

  /** Such a key, as the address of a proxy is, would make a share all of the traffic or none of it. */
  #isKeyOfAll(exchange: Exchange, place: number): boolean {
    this.#inARow = place === this.#lastPlace ? this.#inARow + 1 : 1;
    this.#lastPlace = place;
    if (this.#inARow === ALIKE && !this.#hasWarned) {
      this.#hasWarned = true;
      const problem = `${ALIKE} requests in a row had the same key. While that lasts, they are placed by chance.`;
      exchange.logError(new Error(`${problem} If the key is req.ip, check that your proxy is trusted.`));
    }
    return this.#inARow > ALIKE;
  }
}

function placeOfKey(key: unknown): number {
  if (key === undefined || key === null || key === "") return Math.random();
  return createHash("sha256").update(String(key)).digest().readUInt32BE() / 2 ** 32;
}
