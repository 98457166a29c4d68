import { destroyWhenClosed } from "../http/closing.js";
import { BodyHeaders } from "../response/body-headers.js";
import type { Exchange } from "./exchange.js";
import { apply, discard, isThenable, type Outcome } from "./outcome.js";
import type { Step, Walk } from "./walk.js";

/** The step of a plain function. */
export class Handler implements Step {
  readonly dialect = "native";
  readonly recovers: boolean = false;
  protected readonly link: (...args: never[]) => unknown;

  constructor(link: (...args: never[]) => unknown) {
    this.link = link;
  }

  run(walk: Walk): boolean {
    const { exchange } = walk;
    const before = exchange.res || this.recovers ? new BodyHeaders(exchange.res, exchange.raw) : undefined;
    const result = this.call(walk);
    if (!isThenable(result)) return this.#accept(walk, result, before);

    const ticket = walk.pause();
    const resume = (value: unknown): void => {
      try {
        if (!walk.awaits(ticket)) discard(exchange, value);
        else if (this.#accept(walk, value, before)) walk.proceed();
      } catch (error) {
        walk.reject(ticket, error);
      }
    };
    Promise.resolve(result).then(resume, (error) => walk.reject(ticket, error));
    return false;
  }

  protected call({ exchange }: Walk): unknown {
    return (this.link as (ctx: Exchange) => unknown).call(undefined, exchange);
  }

  /** Says whether the next link runs. */
  protected follow(walk: Walk, outcome: Outcome): boolean {
    return outcome !== "final response" || walk.end();
  }

  #accept(walk: Walk, value: unknown, before: BodyHeaders | undefined): boolean {
    const { exchange } = walk;
    const outcome = apply(exchange, value, this.link);
    if (before && exchange.res) {
      before.dropStale(exchange.res);
      if (outcome === "nothing") destroyWhenClosed(exchange.raw, exchange.res.body);
    }
    return this.follow(walk, outcome);
  }
}
