import { isThenable } from "../../functions.js";
import { destroyWhenClosed } from "../../http/body/streams.js";
import { BodyHeaders } from "../../http/response/body-headers.js";
import { PendingBody } from "../../http/response/reply.js";
import { patch } from "../../patches.js";
import type { Exchange } from "./exchange.js";
import { hasPendingResponse, ResponseCheck } from "./pending-response.js";
import { apply, dispose, isAnswer, isFinal, prepareBody, type Returned } from "./returned.js";
import type { Chain, Step } from "./step.js";

/** The step that runs a link which is a plain function. */
export class Handler implements Step {
  readonly runsOn: Step["runsOn"] = undefined;
  protected readonly link: (...args: never[]) => unknown;

  constructor(link: (...args: never[]) => unknown) {
    this.link = link;
  }

  run(chain: Chain): void {
    const { exchange } = chain;
    // The link may replace an earlier or failed response, whose body headers must then be removed.
    const before = exchange.res || chain.error ? new BodyHeaders(exchange.res, exchange.raw) : undefined;
    const result = hasPendingResponse(exchange) ? this.#callChecked(chain) : this.call(chain, exchange);
    if (!isThenable(result)) {
      this.#accept(chain, result, before);
      return;
    }
    const pause = chain.pause();
    pause.waitFor(result, (value) => {
      if (pause.isCurrent) this.#accept(chain, value, before);
      else dispose(exchange, value);
      pause.next();
    });
  }

  protected call(_chain: Chain, ctx: Exchange): unknown {
    return (this.link as (ctx: Exchange) => unknown).call(undefined, ctx);
  }

  /** Decides from the link's return value whether the chain continues. */
  protected conclude(chain: Chain, returned: Returned): void {
    if (isFinal(returned, chain.exchange.res)) chain.end();
  }

  /** Calls the link when an earlier one has returned a response, and checks that it reads `res` first. */
  #callChecked(chain: Chain): unknown {
    const { exchange } = chain;
    const check = new ResponseCheck(exchange, this.link);
    const conclude = (returned: unknown): unknown => {
      const value = returned === check.view ? undefined : returned;
      patch(check, "onStop", (error) => exchange.logError(error));
      const failure = check.failure(isAnswer(value));
      if (!failure) return value;
      dispose(exchange, value);
      throw failure;
    };
    const result = this.call(chain, check.view);
    if (!isThenable(result)) return conclude(result);
    return new Promise((resolve, reject) => {
      check.onStop = reject;
      Promise.resolve(result).then(conclude).then(resolve, reject);
    });
  }

  #accept(chain: Chain, value: unknown, before: BodyHeaders | undefined): void {
    const returned = apply(chain, value, this.link, before?.status);
    const { res, raw } = chain.exchange;
    if (before && res) {
      before.dropStale(res);
      destroyWhenClosed(raw, res.body); // The link may have set `res.body`.
    }
    if (res?.body instanceof PendingBody) prepareBody(chain, res, () => this.conclude(chain, returned));
    else this.conclude(chain, returned);
  }
}
