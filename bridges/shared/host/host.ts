import { type BridgedEnvironment, type Chain, Exchange, unwrapContext } from "../../../lib/bridge.js";

/** An Express or Koa server that has a link mounted in it, as one request finds it. */
export interface Host extends BridgedEnvironment {
  readonly received: NonNullable<BridgedEnvironment["received"]>;
  /** The prefix that the host took off the URL. */
  readonly base: string;
  /** `"route"` or `"router"`, if a link passed that to `next` to leave the host's route or router. */
  signal?: string;
  /** Gives the host a request that the link did not respond to. */
  takeOver(chain: Chain): void;
}

export function hostOf({ environment }: Exchange): Host | undefined {
  return environment.received && (environment as Host);
}

/** The Express or Koa app that middleware gets if it names none. */
export function homeAppOf({ environment }: Exchange): object | undefined {
  return (environment as BridgedEnvironment).home?.app;
}

/** The exchange behind a link's context. */
export function exchangeOf(ctx: unknown, caller: string): Exchange {
  if (ctx instanceof Exchange) return unwrapContext(ctx);
  throw new TypeError(`${caller}() takes the context that a link was given: the object itself, not a copy or a part`);
}
