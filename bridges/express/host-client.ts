import type { Request } from "express";
import type { Client } from "../../lib/http/client.js";
import { clientSourceOf } from "../shared/request/client.js";
import { isBridgeGetter } from "../shared/request/getters.js";
import { type ExpressApp, isExpress4 } from "./apps.js";

/** The client as an Express host sees it, by its `trust proxy` and whatever its middleware has set. */
export class HostClient implements Client {
  readonly #req: Request;
  readonly #app: ExpressApp;
  readonly #environment: object;

  constructor(req: Request, app: ExpressApp, environment: object) {
    this.#req = req;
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

  /** The request may by now have another app's prototype, and getters of its own that ask this very object. */
  #read<Name extends "ip" | "ips" | "protocol" | "host" | "hostname">(name: Name): Request[Name] {
    const req = this.#req;
    const own = Object.getOwnPropertyDescriptor(req, name);
    const source = clientSourceOf(req)?.environment;
    const isHostsOwn = source ? source !== this.#environment : req.app === this.#app;
    if (isHostsOwn || (own && !isBridgeGetter(own))) return req[name];
    const asHost = Object.assign(Object.create(this.#app.request), { headers: req.headers, socket: req.socket });
    return asHost[name];
  }
}
