// Runs an app: its routing step, its state's lifecycle, and the response to a request that no link handles.

import type { IncomingMessage, ServerResponse } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { ignore, isThenable } from "../../functions.js";
import { foreignReply, type Reply, reply, statusReply } from "../../http/response/reply.js";
import type { Service } from "../../server/service.js";
import type { Prototypes } from "../../server/tuning/message-classes.js";
import type { Scope, ScopeOptions, Settings } from "../chain/environment.js";
import { Exchange, NO_APP } from "../chain/exchange.js";
import { serveChain } from "../chain/run.js";
import type { Chain, Step } from "../chain/step.js";
import type { MatchOptions } from "../router/pattern.js";
import { RouteFinder } from "../router/route-finder.js";
import { ALL, Router } from "../router/router.js";
import { AppState } from "./app-state.js";
import { type BridgedStep, type Home, isBridged, ServerEnvironment } from "./bridged-step.js";
import { makeRequestLog, type RequestLog } from "./log.js";
import { type AppOptions, checkOptions, inheritance, makeSettings } from "./options.js";

/** A step that leads into an app. */
interface AppStep extends Step {
  readonly runtime: AppRuntime;
}

/** How often a closing server checks whether its links are done. */
const POLL_MS = 10;

const NOT_FOUND: Step = {
  run(chain) {
    chain.exchange.res ??= Object.assign(statusReply(404), { format: chain.exchange.scope.options.format });
    chain.exchange.res.status = 404;
    chain.end();
  },
};

/** The running side of an `App`: the step that leads into it, and the service that a server calls. */
export class AppRuntime implements AppStep, Service {
  readonly isRouting = true;
  readonly runtime = this;
  readonly router = new Router();
  readonly settings: Settings;
  readonly logRequest: RequestLog | undefined;
  readonly notFound: Step[] = [];
  state = new AppState(undefined);

  readonly #app: Scope["app"];
  readonly #options: AppOptions<unknown>;
  readonly #inherit: (outer: ScopeOptions) => ScopeOptions;
  readonly #environment: ServerEnvironment;
  /** The whole chain of a request, when this is the outermost app. */
  readonly #steps: readonly Step[] = [this, makeFallbackStep(this.notFound, (outer) => this.#scopeIn(outer))];
  readonly #children = new Set<AppRuntime>();
  readonly #parents = new Set<AppRuntime>();

  constructor(app: Scope["app"], options: AppOptions<unknown>) {
    checkOptions(options);
    this.settings = makeSettings(options);
    this.logRequest = makeRequestLog(options);
    this.#app = app;
    this.#options = options;
    this.#inherit = inheritance(options);
    this.#environment = new ServerEnvironment(this.settings);
  }

  /** Records the nested apps and bridges among the steps being registered. */
  register(steps: readonly Step[], isForAllRequests = false): readonly Step[] {
    for (const step of steps) {
      const child = runtimeOf(step);
      if (child) {
        if (child.contains(this)) throw new TypeError("An app cannot be nested in itself");
        this.#children.add(child);
        child.#parents.add(this);
      }
      const bridged = child ? child.#environment.bridged : isBridged(step) && step;
      if (bridged) this.#noteBridged(bridged);
      if (isBridged(step) && isForAllRequests) this.#environment.home ??= step.home;
    }
    return steps;
  }

  /** Whether `app` is this app, or is nested in it at any depth. */
  contains(app: AppRuntime): boolean {
    return app === this || [...this.#children].some((child) => child.contains(app));
  }

  /** Returns the top-level apps that contain this one, or this app itself if it is not nested. */
  outermost(): AppRuntime[] {
    return this.#parents.size === 0 ? [this] : [...this.#parents].flatMap((parent) => parent.outermost());
  }

  /** Returns the options that apply inside this app, given those outside it. */
  optionsInside(outside: ScopeOptions): ScopeOptions {
    return this.#inherit(outside);
  }

  /** The home app of the requests that this app serves, if one of its links is a home app. */
  get home(): Home | undefined {
    return this.#environment.home;
  }

  /** Returns this app's path matching options, with `outer` as the defaults. */
  matchOptions(outer: MatchOptions): MatchOptions {
    const { caseSensitive, strict } = this.#options;
    if (caseSensitive === undefined && strict === undefined) return outer;
    return { caseSensitive: caseSensitive ?? outer.caseSensitive, strict: strict ?? outer.strict };
  }

  /**
   * Whether there is no app state or request state to create. If so, the app has no work for a request that matches
   * none of its layers.
   */
  get hasNoStateToMake(): boolean {
    return this.state.isReady && !this.#options.initial;
  }

  run(chain: Chain): void {
    if (!this.state.isReady) {
      const pause = chain.pause();
      pause.waitFor(this.state.make(), () => {
        if (pause.isCurrent) chain.insert([this]);
        pause.next();
      });
      return;
    }
    const { exchange } = chain;
    const { initial } = this.#options;
    if (initial) startState(exchange, initial());
    const finder = new RouteFinder(this.router, this.matchOptions(exchange.scope.options));
    chain.insert([finder], this.#scopeIn(exchange.scope), "app");
  }

  handle(req: IncomingMessage, res: ServerResponse): void {
    const exchange = new Exchange(req, res, this.#environment);
    this.logRequest?.(exchange);
    this.#environment.home?.prepare?.(exchange);
    serveChain(exchange, this.#steps);
  }

  get needsHttp1(): boolean {
    return this.#environment.bridged !== undefined;
  }

  prototypes(): Prototypes | undefined {
    return this.#environment.bridged?.prototypes?.(this.#environment);
  }

  async start(): Promise<(deadline: number) => Promise<void>> {
    const { work } = this.settings;
    const states: AppState[] = [];
    const stop = async (deadline: number): Promise<void> => {
      if (states.some((state) => state.isDisposedOnRelease)) {
        // A link may still be running for a client that has disconnected.
        while (work.pending > 0 && performance.now() < deadline) await sleep(POLL_MS);
        work.isStopped = true;
      }
      const failures: unknown[] = [];
      for (const state of states.splice(0).reverse()) await state.release().catch((error) => failures.push(error));
      if (failures.length > 0) throw failures[0];
    };
    try {
      for (const { state } of this.#withNestedApps()) {
        await state.acquire();
        states.push(state);
      }
    } catch (error) {
      await stop(0);
      throw error;
    }
    work.isStopped = false;
    return stop;
  }

  #scopeIn({ options, base, basePattern, params }: Scope): Scope {
    return { app: this.#app, options: this.#inherit(options), base, basePattern, params };
  }

  /** Keeps the first step that offers prototypes, or else any step. */
  #noteBridged(step: BridgedStep): void {
    if (this.#environment.bridged?.prototypes) return;
    this.#environment.bridged = step;
    for (const parent of this.#parents) parent.#noteBridged(step);
  }

  #withNestedApps(found = new Set<AppRuntime>()): Set<AppRuntime> {
    found.add(this);
    for (const child of this.#children) child.#withNestedApps(found);
    return found;
  }
}

/** Returns the app that a step leads into, or `undefined`. */
export function runtimeOf(step: Step | undefined): AppRuntime | undefined {
  return (step as Partial<AppStep> | undefined)?.runtime;
}

/**
 * If a host or an outer app has already created the state, that state is kept and only its missing fields are added.
 */
function startState(exchange: Exchange, first: unknown): void {
  if (typeof first !== "object" || first === null || isThenable(first)) {
    if (first instanceof Promise) first.catch(ignore);
    throw new TypeError("initial must return an object. Do async work in a link, and pass() its result.");
  }
  if (!exchange.environment.received && exchange.app === NO_APP) {
    exchange.state = first;
  } else {
    for (const [key, value] of Object.entries(first))
      if (!(key in exchange.state)) Reflect.set(exchange.state, key, value);
  }
}

/** Creates the last step of an app that has no host, which handles a request that no link responded to. */
function makeFallbackStep(notFound: readonly Step[], scopeOf: (outer: Scope) => Scope): Step {
  return {
    run(chain) {
      const { exchange } = chain;
      const { raw, req, allowed } = exchange;
      exchange.res ??= raw.headersSent ? foreignReply(raw) : allowedMethodsReply(req.method, allowed);
      if (exchange.res) return chain.end();
      const scope = scopeOf(exchange.scope);
      chain.insert([NOT_FOUND], scope);
      chain.insert(notFound, scope);
    },
  };
}

/** Returns the OPTIONS or 405 response for a path whose routes are for other methods, or else `undefined`. */
function allowedMethodsReply(method: string, allowed: Exchange["allowed"]): Reply | undefined {
  if (!allowed) return undefined;
  const { methods: routed, format } = allowed;
  const methods = new Set([...routed, ...(routed.has("GET") ? ["HEAD"] : [])]);
  const hasAll = methods.delete(ALL);
  const headers = { Allow: [...new Set([...methods, "OPTIONS"])].sort().join(", ") };
  if (method === "OPTIONS" && methods.size > 0) return reply(null, { headers });
  return hasAll || methods.has(method) ? undefined : Object.assign(statusReply(405, headers), { format });
}
