// What a step that runs another framework's code asks of the app that it is registered in.

import { type Client, ProxiedClient } from "../../http/connection/client.js";
import { type BodyReader, soleReader } from "../../http/request/body.js";
import type { Prototypes } from "../../server/tuning/message-classes.js";
import { DEFAULT_OPTIONS, type ScopeOptions, type Settings } from "../chain/environment.js";
import type { Environment, Exchange } from "../chain/exchange.js";
import type { Step } from "../chain/step.js";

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

/** What the requests of an app run in when it is the server itself, and is mounted in no host. */
export class ServerEnvironment implements BridgedEnvironment {
  readonly settings: Settings;
  /** Stands for all the bridged steps in the app and in those nested in it. */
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
