import type { IncomingMessage, ServerResponse } from "node:http";
import { type Client, clientOf, type Trust, type TrustProxy } from "../http/client.js";
import { type BodySource, soleReader } from "../http/collect.js";
import { StoredHeaders } from "../http/headers.js";
import { HttpRequest } from "../request/request.js";
import type { Reply } from "../response/reply.js";
import { write, writeError } from "../response/write.js";
import type { Context } from "./types.js";

export type Params = Record<string, unknown>;

/** What changes as a request goes into an app, a prefix or a route, and changes back as it comes out. */
export interface Scope {
  readonly app: { readonly state: unknown };
  readonly bodyLimit: number;
  /** The prefixes that are taken off the URL. */
  readonly base: string;
  params: Params;
}

/** What the outermost app decides for the whole request. */
export interface Settings {
  readonly trustProxy: TrustProxy;
  readonly trust: Trust;
  logError(error: unknown, req?: HttpRequest): void;
  /** Logs the request when it is over. Absent without a logger. */
  readonly logRequest: ((exchange: Exchange) => void) | undefined;
}

/** The server that a link is mounted in. */
export interface Host {
  readonly originalUrl: string;
  readonly params: Params;
  readonly state: object;
  client(): Client;
}

/** Bridged code that stays with one request. */
export interface Companion {
  /** Hears that `req.route` has changed. */
  routed?(): void;
  /** May write the final response itself. Says whether it did. */
  send?(reply: Reply): boolean;
  /** Hears of an error that nothing recovered, and may answer it. Says whether it did. */
  sendError?(error: unknown): boolean;
}

/** The `app` of a link that is in none. */
export const NO_APP: Scope["app"] = Object.freeze({ state: undefined });

const DEFAULT_BODY_LIMIT = 2 ** 20;

/** One request and its response. Links get this object, and know it as their `Context`. */
export class Exchange implements Context {
  readonly req: HttpRequest;
  res: Reply | undefined;
  params: Params;
  app: Scope["app"];
  state: object;

  /** Node's response. */
  readonly raw: ServerResponse;
  /** Where the final response is written: `raw`, unless a bridge holds that. */
  out: ServerResponse;
  readonly isHead: boolean;
  readonly settings: Settings;
  readonly host: Host | undefined;
  bodySource: BodySource = soleReader;
  companions: Companion[] | undefined;
  scope: Scope;
  /** The methods of the routes that matched the path, but did not answer. */
  allowed: Set<string> | undefined;
  /** Is asked before the request enters a route that matches it. */
  admits: ((route: object) => boolean) | undefined;
  /** Whether the request was left to the host. */
  isHandedOver = false;

  readonly #outermost: Scope;
  #client: Client | undefined;
  #resHeaders: Headers | undefined;

  constructor(req: IncomingMessage, res: ServerResponse, settings: Settings, host?: Host) {
    this.req = new HttpRequest(req, host?.originalUrl ?? (req.url as string), this);
    this.params = host?.params ?? {};
    this.app = NO_APP;
    this.state = host?.state ?? {};
    this.raw = res;
    this.out = res;
    this.isHead = req.method === "HEAD";
    this.settings = settings;
    this.host = host;
    this.scope = { app: NO_APP, bodyLimit: DEFAULT_BODY_LIMIT, base: "", params: this.params };
    this.#outermost = this.scope;
    settings.logRequest?.(this);
  }

  get resHeaders(): Headers {
    this.#resHeaders ??= new StoredHeaders(this.raw);
    return this.#resHeaders;
  }

  get client(): Client {
    this.#client ??= this.host?.client() ?? clientOf(this.req.raw, this.settings.trust);
    return this.#client;
  }

  get isShared(): boolean {
    return this.bodySource !== soleReader;
  }

  get bodyLimit(): number {
    return this.scope.bodyLimit;
  }

  enter(scope: Scope): void {
    if (scope === this.scope) return;
    this.scope = scope;
    this.app = scope.app;
    this.params = scope.params;
    this.req.rebase(scope.base);
  }

  /** Comes out of every app, prefix and route. */
  leave(): void {
    this.enter(this.#outermost);
  }

  setRoute(pattern: string | undefined): void {
    this.req.route = pattern;
    if (this.companions) for (const companion of this.companions) companion.routed?.();
  }

  addCompanion(companion: Companion): void {
    if (this.companions) this.companions.push(companion);
    else this.companions = [companion];
  }

  /** Offers the response to the companions, and says whether one of them is writing it. */
  send(): boolean {
    const { res, companions } = this;
    return Boolean(res && companions?.some((companion) => companion.send?.(res)));
  }

  /** Writes the outcome of the chain. Never throws. */
  finish(error?: unknown): void {
    try {
      if (!error) write(this, this.res as Reply);
      else if (!this.companions?.some((companion) => companion.sendError?.(error))) writeError(this, error);
    } catch (thrown) {
      writeError(this, thrown);
    }
  }

  logError(error: unknown): void {
    this.settings.logError(error, this.req);
  }
}
