// What a step that runs another framework's code asks of the app that it is registered in.
import type { Environment, ScopeOptions } from "../chain/environment.js";
import type { Exchange } from "../chain/exchange.js";
import type { Step } from "../chain/step.js";
import type { Client } from "../connection/client.js";
import type { BodyReader } from "../request/body.js";
import type { Prototypes } from "../tuning/message-classes.js";

/** An app that has such a step, at any depth, gets Node's HTTP/1 request and response on every transport. */
export interface BridgedStep extends Step {
  /** Reads bodies in a way that leaves them for the step's own code. */
  readonly bodyReader: BodyReader;
  /** The function, router or app that it runs. */
  readonly source: readonly object[];
  /** Set if it runs a whole app, which can then be the home app. */
  readonly home?: Home | undefined;
  /** The prototypes that it would give the request and response, so that they can be made with them. */
  prototypes?(environment: BridgedEnvironment): Prototypes;
}

/** The app of another framework whose rules native routes follow: the host, or else the first whole app that is a link. */
export interface Home {
  readonly app: object;
  /** Its settings, as they now stand. */
  options(): ScopeOptions;
  /** Who is asking, by its own settings and getters. */
  clientOf(exchange: Exchange): Client;
  /** Is called for each request, before any link runs. */
  prepare?(exchange: Exchange): void;
}

export interface BridgedEnvironment extends Environment {
  readonly home?: Home | undefined;
}

export function isBridged(step: Step): step is BridgedStep {
  return "bodyReader" in step;
}
