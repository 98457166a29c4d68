import { createHash } from "node:crypto";
import type { AppRuntime, Exchange } from "../../lib/bridge.js";
import { ignore, isThenable } from "../../lib/functions.js";
import type { Context } from "../../lib/index.js";
import type { Side } from "./events.js";
import { type MigrationOptions, promiseRefused } from "./options.js";

/** A request's place from 0 to 1, which is compared with a share, or the side that the `side` option chose. */
export type Placement = number | Side;

/** A key that this many requests in a row have had is assumed to be shared by all requests. */
const MAX_IN_A_ROW = 100;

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

  /** A request whose `key` or `side` option throws is outside every share. */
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
      return this.#isSharedKey(exchange, place) ? Math.random() : place;
    } catch (error) {
      exchange.logError(error);
      return 1;
    } finally {
      exchange.enter(scope);
    }
  }

  /** A key that all requests share, such as a proxy's address, would put all of the traffic on one side. */
  #isSharedKey(exchange: Exchange, place: number): boolean {
    this.#inARow = place === this.#lastPlace ? this.#inARow + 1 : 1;
    this.#lastPlace = place;
    if (this.#inARow === MAX_IN_A_ROW && !this.#hasWarned) {
      this.#hasWarned = true;
      const problem = `${MAX_IN_A_ROW} requests in a row had the same key. While that lasts, they are placed by chance.`;
      exchange.logError(new Error(`${problem} If the key is req.ip, check that your proxy is trusted.`));
    }
    return this.#inARow > MAX_IN_A_ROW;
  }
}

function placeOfKey(key: unknown): number {
  if (key === undefined || key === null || key === "") return Math.random();
  return createHash("sha256").update(String(key)).digest().readUInt32BE() / 2 ** 32;
}
