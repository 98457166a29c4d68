// The context object of one request, with its environment, hooks and diagnostics channels.

import { channel } from "node:diagnostics_channel";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Client } from "../../http/connection/client.js";
import { type Cookies, RequestCookies } from "../../http/cookies/cookies.js";
import { StoredHeaders } from "../../http/headers/web-headers.js";
import { type BodyReader, soleReader } from "../../http/request/body.js";
import { HttpRequest } from "../../http/request/request.js";
import type { Format, Reply } from "../../http/response/reply.js";
import { joinPaths } from "../../http/url.js";
import type { Params, Scope, ScopeOptions, Settings } from "./environment.js";

/** What runs the chain: a ratpack server, or a host that the chain is mounted in. */
export interface Environment {
  readonly settings: Settings;
  readonly bodyReader: BodyReader;
  /** The options that apply outside every app. */
  readonly options: ScopeOptions;
  /** Set only inside a host: the request's values as the host had them before the chain started. */
  readonly received?: { readonly originalUrl: string; readonly params: Params; readonly state: object };
  clientOf(exchange: Exchange): Client;
}

/** The part of a chain that accepts a response. */
export interface Responder {
  readonly exchange: Exchange;
  respond(reply: Reply): void;
}

/** Callbacks for the events of one request. The hooks that were added last are called first. */
export interface RequestHooks {
  /**
   * Called when the request enters a route that was registered for `method`, or with `undefined` when it leaves one.
   */
  onRoute?(method: string | undefined): void;
  /** Called when a route ends without a response. */
  onUnanswered?(): void;
  /**
   * Called when a link returns no response. If the link responded through another framework's objects, makes that the
   * chain's response.
   */
  takeAnswer?(chain: Responder): boolean;
  /** May write the final response itself. Returns whether it did. */
  send?(reply: Reply): boolean;
  /**
   * Called with an error that no link recovered. If `mayAnswer` is true, it may write the error page. Returns whether
   * it did.
   */
  onError?(error: unknown, mayAnswer: boolean): boolean;
  /** Returns the object to write the final response to, in place of Node's response. */
  output?(): ServerResponse;
}

/** The `ctx.app` of a link that is outside every app. */
export const NO_APP: Scope["app"] = Object.freeze({ state: undefined });

const NO_HOOKS: readonly RequestHooks[] = [];

/**
 * What ratpack publishes to `node:diagnostics_channel`, for tracers and error monitors. Each message has Node's
 * `request`.
 */
export const channels = {
  /** A request has reached an app or a mounted link. */
  request: channel("ratpack:request"),
  /** A request has entered or left a prefix. `prefix` is the joined patterns of all the prefixes that it is under. */
  prefix: channel("ratpack:prefix"),
  /**
   * A request has entered or left a route. `route` is `req.fullRoute`, and `method` is the route's registered method.
   */
  route: channel("ratpack:route"),
  /** An unexpected `error` was logged for a request. */
  error: channel("ratpack:error"),
};

/** One request and its response. Links get this object, and know it as their `Context`. */
export class Exchange {
  readonly req: HttpRequest;
  /** The response so far. Node's is `raw`. */
  res: Reply | undefined;
  params: Params;
  app: Scope["app"];
  state: object;

  /** Node's response. */
  readonly raw: ServerResponse;
  /** Whether the client sent HEAD, even if a link has since changed the method. */
  readonly isHead: boolean;
  readonly environment: Environment;
  /**
   * The methods of the routes that matched the path but did not respond. They turn a 404 into a 405, in the first
   * route's format.
   */
  allowed: { readonly methods: Set<string>; readonly format: Format | undefined } | undefined;
  /** The latest error, and the format of the app where it was thrown, which its error page uses. */
  failure: { readonly error: unknown; readonly format: Format | undefined } | undefined;

  readonly #outermost: Scope;
  #scope: Scope;
  #hooks = NO_HOOKS;
  #resHeaders: Headers | undefined;
  #cookies: Cookies | undefined;

  constructor(req: IncomingMessage, res: ServerResponse, environment: Environment) {
    const { received, options } = environment;
    this.req = new HttpRequest(req, received?.originalUrl ?? (req.url as string), this);
    this.res = undefined;
    this.params = received?.params ?? {};
    this.app = NO_APP;
    this.state = received?.state ?? {};
    this.raw = res;
    this.isHead = req.method === "HEAD";
    this.environment = environment;
    this.allowed = undefined;
    this.failure = undefined;
    this.#outermost = { app: NO_APP, options, base: "", basePattern: "", params: this.params };
    this.#scope = this.#outermost;
    if (channels.request.hasSubscribers) channels.request.publish({ request: req });
  }

  get resHeaders(): Headers {
    this.#resHeaders ??= new StoredHeaders(this.raw);
    return this.#resHeaders;
  }

  get cookies(): Cookies {
    this.#cookies ??= new RequestCookies(this);
    return this.#cookies;
  }

  get client(): Client {
    return this.environment.clientOf(this);
  }

  /** Whether code other than ratpack's may read Node's request and response. */
  get isShared(): boolean {
    return this.environment.bodyReader !== soleReader;
  }

  get scope(): Scope {
    return this.#scope;
  }

  get hooks(): readonly RequestHooks[] {
    return this.#hooks;
  }

  addHooks(hooks: RequestHooks): void {
    this.#hooks = this.#hooks === NO_HOOKS ? [hooks] : [hooks, ...this.#hooks];
  }

  /** Sets the app, params and URL that links see to those of `scope`. The default is the scope outside every app. */
  enter(scope = this.#outermost): void {
    if (scope === this.#scope) return;
    if (channels.prefix.hasSubscribers && scope.basePattern !== this.#scope.basePattern) {
      channels.prefix.publish({ request: this.req.raw, prefix: scope.basePattern });
    }
    this.#scope = scope;
    this.app = scope.app;
    this.params = scope.params;
    this.req.rebase(scope.base);
  }

  /** Call this inside the route's scope, or with no arguments when the request leaves the route. */
  setRoute(method?: string, pattern?: string): void {
    this.req.route = pattern;
    this.req.fullRoute = pattern === undefined ? undefined : joinPaths(this.#scope.basePattern, pattern);
    if (channels.route.hasSubscribers)
      channels.route.publish({ request: this.req.raw, method, route: this.req.fullRoute });
    for (const hooks of this.#hooks) hooks.onRoute?.(method);
  }

  /** An error that is rethrown still belongs to the app where it was first thrown. */
  noteFailure(error: unknown): void {
    if (error !== this.failure?.error) this.failure = { error, format: this.#scope.options.format };
  }

  logError(error: unknown): void {
    this.environment.settings.logError(error, this.req);
    if (channels.error.hasSubscribers) channels.error.publish({ request: this.req.raw, error });
  }

  /** What `console.log` shows. */
  [Symbol.for("nodejs.util.inspect.custom")](): object {
    const { req, params, state, res } = this;
    const view = { method: req.method, url: req.url, route: req.fullRoute, params, state };
    return res ? { ...view, res: { status: res.status, body: res.body } } : view;
  }
}
