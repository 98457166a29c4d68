import { asError } from "../http/http-error.js";
import type { Exchange } from "./exchange.js";
import { Handler } from "./handler.js";
import { type Linked, linkOf } from "./link.js";
import type { Outcome } from "./outcome.js";
import { expectFunction } from "./steps.js";
import type { Allowed, Context } from "./types.js";
import type { Walk } from "./walk.js";

/**
 * A link that runs only after an earlier one failed. A response ends the chain; returning nothing
 * passes the error on. A thrown value that is not an `Error` arrives as the `cause` of one.
 * @example
 * app.use(recover((error) => reply({ error: error.message }, { status: 500 })));
 */
export function recover<In = Context, Out = unknown>(
  link: (error: Error, ctx: In) => Out & Allowed<Out>,
): Linked<In, undefined> {
  expectFunction(link, "recover", "(error, ctx)");
  return linkOf([new Recovery(link)]);
}

class Recovery extends Handler {
  override readonly recovers = true;

  protected override call({ error, exchange }: Walk): unknown {
    return (this.link as (error: Error, ctx: Exchange) => unknown).call(undefined, asError(error), exchange);
  }

  protected override follow(walk: Walk, outcome: Outcome): boolean {
    // After the first byte, no response can take the place of the one that failed.
    if (outcome === "nothing" || walk.exchange.raw.headersSent) return walk.fail(walk.error);
    walk.error = undefined;
    return walk.end();
  }
}
