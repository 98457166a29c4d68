// Bridged steps, which run another framework's code, and the environment of an app that is not mounted in a host.

import { type Client, ProxiedClient } from "../../http/connection/client.js";
import { type BodyReader, soleReader } from "../../http/request/body.js";
import type { Prototypes } from "../../server/tuning/message-classes.js";
import { DEFAULT_OPTIONS, type ScopeOptions, type Settings } from "../chain/environment.js";
import type { Environment, Exchange } from "../chain/exchange.js";
import type { Step } from "../chain/step.js";

/**
 * A step that runs another framework's code. An app that contains one, at any depth, gets Node's HTTP/1 request and
 * response on every transport.
 */
export interface BridgedStep extends Step {
  /** Reads request bodies so that the step's own code can still read them. */
  readonly bodyReader: BodyReader;
  /** The function, router or app that the step runs. */
  readonly source: readonly object[];
  /** Set if the step runs a whole app, which can then be the home app. */
  readonly home?: Home | undefined;
  /** The prototypes that the step would set on the request and response, so that both can be created with them. */
  prototypes?(environment: BridgedEnvironment): Prototypes;
}

/** The app of another framework whose rules native routes follow: the host, or else the first whole app that is a link. */
export interface Home {
  readonly app: object;
  /** Returns the app's current settings. */
  options(): ScopeOptions;
  /** Returns the client, according to the app's own settings and getters. */
  clientOf(exchange: Exchange): Client;
  /** Called for each request, before any link runs. */
  prepare?(exchange: Exchange): void;
}

export interface BridgedEnvironment extends Environment {
  readonly home?: Home | undefined;
}

export function isBridged(step: Step): step is BridgedStep {
  return "bodyReader" in step;
}

/** The environment of an app that is the server itself, and is not mounted in a host. */
export class ServerEnvironment implements BridgedEnvironment {
  readonly settings: Settings;
  /** One bridged step that represents all those in the app and its nested apps. */
  bridged: BridgedStep | undefined = undefined;
  home: Home | undefined = undefined;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  get bodyReader(): BodyReader {
    return this.bridged?.bodyReader ?? soleReader;
  }

  get options(): ScopeOptions {
    return this.home?.options() ?? DEFAULT_OPTIONS;
  }

  clientOf(exchange: Exchange): Client {
    const { trustProxy, trust } = this.settings;
    return this.home && trustProxy === undefined
      ? this.home.clientOf(exchange)
      : new ProxiedClient(exchange.req.raw, trust);
  }
}
