import type { IncomingMessage, ServerResponse } from "node:http";
import { Exchange, NO_APP, type Scope, type Settings } from "../chain/exchange.js";
import { isThenable } from "../chain/outcome.js";
import { type Guest, type Prototypes, type Step, Walk } from "../chain/walk.js";
import { Router } from "../router/router.js";
import { Routing } from "../router/routing.js";
import type { Service } from "../server/service.js";
import { AppState } from "./app-state.js";
import { type AppOptions, checkOptions, settingsOf } from "./options.js";
import { unanswered } from "./unanswered.js";

/** A step that leads into an app. */
export interface AppStep extends Step {
  readonly site: Site;
}

/** The running side of an `App`: the step that leads into it, and the service that a server calls. */
export class Site implements AppStep, Service {
  readonly site = this;
  readonly router: Router;
  readonly settings: Settings;
  readonly notFound: Step[] = [];
  state = new AppState(undefined);
  /** Stands for all the bridged steps in this app and in those nested in it. */
  guest: Guest | undefined;

  readonly #app: Scope["app"];
  readonly #options: AppOptions<unknown>;
  readonly #alone: readonly Step[] = [this, unanswered(this.notFound, (outer) => this.#scope(outer))];
  readonly #children = new Set<Site>();
  readonly #parents = new Set<Site>();

  constructor(app: Scope["app"], options: AppOptions<unknown>) {
    checkOptions(options);
    this.router = new Router(options);
    this.settings = settingsOf(options);
    this.#app = app;
    this.#options = options;
  }

  /** Takes note of the apps and bridges among steps that are being registered. */
  admit(steps: readonly Step[]): readonly Step[] {
    for (const step of steps) {
      const child = siteOf(step);
      if (child) {
        if (child.#family().has(this)) throw new TypeError("An app cannot be nested in itself");
        this.#children.add(child);
        child.#parents.add(this);
      }
      this.#host(child?.guest ?? step.guest);
    }
    return steps;
  }

  run(walk: Walk): boolean {
    if (!this.state.isReady) return this.#runWhenReady(walk);
    const { exchange } = walk;
    const { initial } = this.#options;
    if (initial) startState(exchange, initial());
    walk.frame = new Routing(walk.frame, this.router, this.#scope(exchange.scope));
    return true;
  }

  handle(req: IncomingMessage, res: ServerResponse): void {
    const exchange = new Exchange(req, res, this.settings);
    if (this.guest) exchange.bodySource = this.guest.bodySource;
    const walk = new Walk(exchange, (error) => exchange.finish(error));
    walk.push(this.#alone);
    walk.proceed();
  }

  get needsHttp1(): boolean {
    return this.guest !== undefined;
  }

  prototypes(): Prototypes | undefined {
    return this.guest?.prototypes?.(this.settings);
  }

  async start(): Promise<() => Promise<void>> {
    const held: AppState[] = [];
    const stop = async (): Promise<void> => {
      const failures: unknown[] = [];
      for (const state of held.splice(0).reverse()) await state.release().catch((error) => failures.push(error));
      if (failures.length > 0) throw failures[0];
    };
    try {
      for (const { state } of this.#family()) {
        await state.acquire();
        held.push(state);
      }
    } catch (error) {
      await stop();
      throw error;
    }
    return stop;
  }

  #scope({ bodyLimit, base, params }: Scope): Scope {
    return { app: this.#app, bodyLimit: this.#options.bodyLimit ?? bodyLimit, base, params };
  }

  #runWhenReady(walk: Walk): false {
    const ticket = walk.pause();
    const retry = (): void => {
      if (!walk.awaits(ticket)) return;
      walk.push([this]);
      walk.proceed();
    };
    this.state.make().then(retry, (error) => walk.reject(ticket, error));
    return false;
  }

  #host(guest: Guest | undefined): void {
    if (!guest || this.guest?.prototypes) return;
    this.guest = guest;
    for (const parent of this.#parents) parent.#host(guest);
  }

  #family(found = new Set<Site>()): Set<Site> {
    found.add(this);
    for (const child of this.#children) child.#family(found);
    return found;
  }
}

export function siteOf(step: Step | undefined): Site | undefined {
  return (step as Partial<AppStep> | undefined)?.site;
}

/** A state that a host or an outer app has begun is kept, and only gains the fields that it lacks. */
function startState(exchange: Exchange, first: unknown): void {
  if (typeof first !== "object" || first === null || isThenable(first)) {
    throw new TypeError("initial must return an object. Do async work in a link, and pass() its result.");
  }
  if (!exchange.host && exchange.app === NO_APP) {
    exchange.state = first;
  } else {
    for (const [key, value] of Object.entries(first))
      if (!(key in exchange.state)) Reflect.set(exchange.state, key, value);
  }
}
