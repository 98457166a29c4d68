// A response under 300 does not end the chain. So a guard that returns a login page lets the request through, and
// the page is replaced unseen. This notices that, and logs it.
import { wouldBeEmptied } from "../body/json.js";
import { describeLink } from "../link.js";
import type { Reply } from "../response/reply.js";
import type { Exchange } from "./exchange.js";

/** To watch `res` makes a request slower, so a link that goes on giving no response is left in peace after this many. */
const MAX_WATCHES = 100;

/** Watches one link, each time that it runs after another has given a response. */
export class OverrunWatch {
  readonly #link: { name: string };
  /** By route. */
  readonly #watchesLeft = new Map<string, number>();

  constructor(link: { name: string }) {
    this.#link = link;
  }

  /** Gives a function to call with what the link returned, if that is worth knowing. */
  begin(exchange: Exchange, earlier: Reply): ((hasResponded: boolean) => void) | undefined {
    const { link } = earlier;
    const route = exchange.req.fullRoute;
    const left = route === undefined ? 0 : (this.#watchesLeft.get(route) ?? MAX_WATCHES);
    // A link such as `() => seen.add(url)` returns its Set by the way.
    if (!link || route === undefined || left <= 0 || earlier.status >= 300 || wouldBeEmptied(earlier.body))
      return undefined;
    this.#watchesLeft.set(route, left - 1);
    let [res, wasUsed]: [Reply | undefined, boolean] = [earlier, false];
    Object.defineProperty(exchange, "res", {
      get() {
        wasUsed = true;
        return res;
      },
      set(value) {
        res = value;
      },
    });
    return (hasResponded) => {
      Object.defineProperty(exchange, "res", { value: res, writable: true });
      if (!hasResponded || wasUsed || this.#watchesLeft.get(route) === -1) return;
      this.#watchesLeft.set(route, -1);
      const replaced = `${describeLink(link)} gave a ${earlier.status} in the route ${route}. ${describeLink(this.#link)} ran all the same, and replaced it unread.`;
      exchange.logError(new Error(`${replaced} If the first is a guard, it must return halt(response).`));
    };
  }
}
