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

/** What runs the chain: a ratpack server, or other code that has the chain inside it. */
export interface Environment {
  readonly settings: Settings;
  readonly bodyReader: BodyReader;
  /** What holds outside every app. */
  readonly options: ScopeOptions;
  /** Set only inside other code: what that had made of the request before the chain got it. */
  readonly received?: { readonly originalUrl: string; readonly params: Params; readonly state: object };
  clientOf(exchange: Exchange): Client;
}

/** The part of a chain that takes a response. */
export interface Responder {
  readonly exchange: Exchange;
  respond(reply: Reply): void;
}

/** Code that stays with one request, and has a say in these events. The hooks that were added last are called first. */
export interface RequestHooks {
  /** The request has entered a route that was registered for `method`, or has left one. */
  onRoute?(method: string | undefined): void;
  /** The route has run to its end with no response. */
  onUnanswered?(): void;
  /** A link has returned no response. If it answered through another framework's objects, makes that the chain's response. */
  takeAnswer?(chain: Responder): boolean;
  /** May write the final response in its own way. Says whether it did. */
  send?(reply: Reply): boolean;
  /** No link recovered this error. If `mayAnswer`, it may write the page, and says whether it did. */
  onError?(error: unknown, mayAnswer: boolean): boolean;
  /** Gives what the final response is to be written to, if that is not simply Node's response. */
  output?(): ServerResponse;
}

/** The `app` of a link that is in none. */
export const NO_APP: Scope["app"] = Object.freeze({ state: undefined });

const NO_HOOKS: readonly RequestHooks[] = [];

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
  /** Whether the client asked with HEAD, whatever a link makes of the method. */
  readonly isHead: boolean;
  readonly environment: Environment;
  /** The methods of the routes that matched the path, but did not answer. They make a miss a 405, in the first one's format. */
  allowed: { readonly methods: Set<string>; readonly format: Format | undefined } | undefined;
  /** The latest error, and the format of the app that it arose in, which is that of its page. */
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

  /** Shows links the app, params and URL of a scope. With none, those from outside every app. */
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

  /** Call it inside the route's scope, or with nothing when the request leaves the route. */
  setRoute(method?: string, pattern?: string): void {
    this.req.route = pattern;
    this.req.fullRoute = pattern === undefined ? undefined : joinPaths(this.#scope.basePattern, pattern);
    if (channels.route.hasSubscribers)
      channels.route.publish({ request: this.req.raw, method, route: this.req.fullRoute });
    for (const hooks of this.#hooks) hooks.onRoute?.(method);
  }

  /** An error that is thrown again on its way out still belongs to the app that it arose in. */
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

// What ratpack publishes to `node:diagnostics_channel`, for tracers and error monitors. Each message has Node's `request`.

export const channels = {
  /** A request has come to an app or a mounted link. */
  request: channel("ratpack:request"),
  /** It has gone under or out of a prefix. `prefix` is the patterns of all that it is under. */
  prefix: channel("ratpack:prefix"),
  /** It has entered or left a route. `route` is `req.fullRoute`, and `method` the one that it was registered for. */
  route: channel("ratpack:route"),
  /** An unexpected `error` was logged for it. */
  error: channel("ratpack:error"),
};
