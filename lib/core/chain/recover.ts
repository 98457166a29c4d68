import { asError } from "../../http/errors/thrown.js";
import { type Linked, makeLink } from "../../link.js";
import type { Exchange } from "./exchange.js";
import { Handler } from "./handler.js";
import { expectFunction } from "./registration.js";
import type { Returned } from "./returned.js";
import type { Chain } from "./step.js";
import type { Allowed, Context, Deferred } from "./types.js";

/** This overload only guides type inference: see `Deferred`. Call the next one. */
export function recover<T>(this: never): Deferred<T>;
/**
 * A link that runs only after an earlier one failed. A response ends the chain; returning `undefined` passes the error
 * on. A thrown value that is not an `Error` arrives as the `cause` of one.
 * @example
 * app.use(recover((error) => reply({ error: error.message }, { status: 500 })));
 */
export function recover<In = Context, Out = unknown>(
  link: (error: Error, ctx: In) => Out & Allowed<Out>,
): Linked<In, undefined>;
export function recover(link?: unknown): unknown {
  expectFunction(link, "recover", "(error, ctx)");
  return makeLink([new Recovery(link as () => unknown)]);
}

class Recovery extends Handler {
  override readonly runsOn = "error";

  protected override call({ error }: Chain, ctx: Exchange): unknown {
    return (this.link as (error: Error, ctx: Exchange) => unknown).call(undefined, asError(error), ctx);
  }

  protected override conclude(chain: Chain, returned: Returned): void {
    // Once headers are sent, the failed response cannot be replaced.
    if (returned === "nothing" || chain.exchange.raw.headersSent) throw chain.error;
    chain.clearError();
    chain.end();
  }
}
