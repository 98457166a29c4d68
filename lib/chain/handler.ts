import { destroyWhenClosed } from "../body/streams.js";
import { isThenable } from "../functions/thenable.js";
import { BodyHeaders } from "../response/body-headers.js";
import { PendingBody } from "../response/pending-body.js";
import type { Reply } from "../response/reply.js";
import type { Exchange } from "./exchange.js";
import { OverrunWatch } from "./overrun.js";
import { apply, dispose, isFinal, isResponse, prepareBody, type Returned } from "./returned.js";
import type { Chain, Step } from "./step.js";

/** The step of a plain function. */
export class Handler implements Step {
  readonly runsOn: Step["runsOn"] = undefined;
  protected readonly link: (...args: never[]) => unknown;
  #overruns: OverrunWatch | undefined;

  constructor(link: (...args: never[]) => unknown) {
    this.link = link;
  }

  run(chain: Chain): void {
    const { exchange } = chain;
    // If it may replace a response, or one that failed, that one's headers must not stay behind.
    const before = exchange.res || chain.error ? new BodyHeaders(exchange.res, exchange.raw) : undefined;
    const watched = exchange.res && this.#watch(exchange, exchange.res);
    const result = this.call(chain);
    if (!isThenable(result)) {
      watched?.(isResponse(exchange, result));
      this.#accept(chain, result, before);
      return;
    }
    const pause = chain.pause();
    pause.waitFor(result, (value) => {
      if (pause.isCurrent) watched?.(isResponse(exchange, value));
      if (pause.isCurrent) this.#accept(chain, value, before);
      else dispose(exchange, value);
      pause.next();
    });
  }

  protected call({ exchange }: Chain): unknown {
    return (this.link as (ctx: Exchange) => unknown).call(undefined, exchange);
  }

  /** Decides, from what the link gave, whether the chain goes on. */
  protected conclude(chain: Chain, returned: Returned): void {
    if (isFinal(returned, chain.exchange.res)) chain.end();
  }

  #watch(exchange: Exchange, earlier: Reply): ReturnType<OverrunWatch["begin"]> {
    this.#overruns ??= new OverrunWatch(this.link);
    return this.#overruns.begin(exchange, earlier);
  }

  #accept(chain: Chain, value: unknown, before: BodyHeaders | undefined): void {
    const returned = apply(chain, value, this.link);
    const { res, raw } = chain.exchange;
    if (before && res) {
      before.dropStale(res);
      destroyWhenClosed(raw, res.body); // The link may have set `res.body`.
    }
    if (res?.body instanceof PendingBody) prepareBody(chain, res, () => this.conclude(chain, returned));
    else this.conclude(chain, returned);
  }
}
