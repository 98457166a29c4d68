import { DEFAULT_OPTIONS, type ScopeOptions, type Settings } from "../chain/environment.js";
import type { Exchange } from "../chain/exchange.js";
import { type Client, ProxiedClient } from "../connection/client.js";
import { type BodyReader, soleReader } from "../request/body.js";
import type { BridgedEnvironment, BridgedStep, Home } from "./bridged-step.js";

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
