// What native routes take from an Express home app, so that a moved route responds as the old one did: the client's
// address, and the routing and JSON settings.

import type { Request } from "express";
import { DEFAULT_OPTIONS, type Exchange, type ScopeOptions } from "../../lib/bridge.js";
import type { Client } from "../../lib/http/connection/client.js";
import { clientSourceOf } from "../shared/request/client.js";
import { isBridgeGetter } from "../shared/request/getters.js";
import { type ExpressApp, isExpress4 } from "./apps.js";

/** The client as an Express home app sees it, by its `trust proxy` and whatever its middleware has set. */
export class HomeClient implements Client {
  readonly #req: Request;
  readonly #app: ExpressApp;
  readonly #environment: object;

  constructor({ req, environment }: Exchange, app: ExpressApp) {
    this.#req = req.raw as Request;
    this.#app = app;
    this.#environment = environment;
  }

  get ip(): string | undefined {
    return this.#read("ip");
  }

  get ips(): string[] {
    return this.#read("ips");
  }

  get protocol(): string {
    return this.#read("protocol");
  }

  get host(): string | undefined {
    if (!isExpress4(this.#app)) return this.#read("host");
    // Express 4 has no getter that keeps the port.
    const hostname = this.#read("hostname");
    return this.#req.headers.host?.startsWith(`${hostname}:`) ? this.#req.headers.host : hostname;
  }

  /** The request may by now have another app's prototype, and getters of its own that read from this `HomeClient`. */
  #read<Name extends "ip" | "ips" | "protocol" | "host" | "hostname">(name: Name): Request[Name] {
    const req = this.#req;
    const source = clientSourceOf(req)?.environment;
    const asksTheApp = source ? source !== this.#environment : req.app === this.#app;
    return (asksTheApp ? req : asRequestOf(this.#app, req))[name];
  }
}

/** The request with the getters of this app, and all that middleware has left on it. */
function asRequestOf(app: ExpressApp, req: Request): Request {
  return new Proxy(req, {
    get(_req, key, view) {
      const own = Object.getOwnPropertyDescriptor(req, key);
      return own && !isBridgeGetter(own) ? Reflect.get(req, key) : Reflect.get(app.request, key, view);
    },
  });
}

/** Express reads its routing settings once, and its JSON settings for each response. So does this class. */
export class HomeOptions implements ScopeOptions {
  readonly bodyLimit = DEFAULT_OPTIONS.bodyLimit;
  readonly fieldLimit = DEFAULT_OPTIONS.fieldLimit;
  readonly secrets = DEFAULT_OPTIONS.secrets;
  readonly caseSensitive: boolean;
  readonly strict: boolean;
  readonly #app: ExpressApp;

  constructor(app: ExpressApp) {
    this.caseSensitive = Boolean(app.settings["case sensitive routing"]);
    this.strict = Boolean(app.settings["strict routing"]);
    this.#app = app;
  }

  get format(): ScopeOptions["format"] {
    const { "json replacer": replacer, "json spaces": spaces, "json escape": escapes } = this.#app.settings;
    return replacer || spaces || escapes ? { replacer, spaces, escape: escapes } : undefined;
  }
}
