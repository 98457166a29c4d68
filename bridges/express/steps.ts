// The steps that run Express middleware, routers and whole apps in a chain.

import type { BridgedEnvironment, Exchange, Home, Params, Step } from "../../lib/bridge.js";
import { lazily } from "../../lib/functions.js";
import { ConnectStep, type Next } from "../shared/connect-step.js";
import type { FrameworkHome } from "../shared/frameworks.js";
import { homeAppOf, hostOf } from "../shared/host/host.js";
import { noteWork } from "../shared/host/mount.js";
import { noteNamedApp } from "../shared/request/apps.js";
import { adapterOf } from "./adapter.js";
import { adopt, appFor, type ExpressApp, isExpressApp } from "./apps.js";
import { HomePage } from "./home-page.js";
import { HomeClient, HomeOptions } from "./home-settings.js";

const HOMES = new WeakMap<ExpressApp, FrameworkHome>();

export function homeOf(app: ExpressApp): FrameworkHome {
  let home = HOMES.get(app);
  if (!home) {
    home = {
      app,
      options: lazily(() => new HomeOptions(app)),
      clientOf: (exchange) => new HomeClient(exchange, app),
      // The adapter is what sends a response through a `res.json` that the app has replaced.
      prepare: adapterOf,
      stepsOf(handlers, writesPage) {
        const steps = handlers.map((handler) => new ExpressStep(handler as CallableFunction, app));
        const page: Step = {
          runsOn: "always",
          run: ({ exchange, error }) => exchange.addHooks(new HomePage(exchange, app, error)),
        };
        return writesPage ? [...steps, page] : steps;
      },
    };
    HOMES.set(app, home);
  }
  return home;
}

/** The step of Express middleware or a router. */
export class ExpressStep extends ConnectStep {
  readonly #named: ExpressApp | undefined;
  readonly #app: ExpressApp | undefined;

  /** `named` is the link's `{ app }` option, and `app` the one that the handler runs in. */
  constructor(handler: CallableFunction, named: ExpressApp | undefined, app = named) {
    super(handler);
    this.#named = named;
    this.#app = app;
  }

  prototypes(environment: BridgedEnvironment): ExpressApp {
    return this.#app ?? appFor(environment);
  }

  protected override prepare(exchange: Exchange, next: Next): void {
    const adapter = adapterOf(exchange);
    if (this.#named) noteNamedApp(adapter.req, "connect", this.#named);
    adapter.prepare(this.#app);
    noteWork(exchange);
    adapter.req.next = next; // Where res.render and res.sendFile send their errors.
  }

  protected override conclude(exchange: Exchange, _error: unknown): void {
    // A sanitiser may put other params in place of the route's.
    const { params } = exchange.req.raw as { params?: Params };
    if (params && params !== exchange.params) exchange.params = exchange.scope.params = params;
  }
}

/** The step of a whole Express app. */
export class WholeAppStep extends ExpressStep {
  readonly home: Home;
  readonly #app: ExpressApp;
  readonly #parent: ExpressApp | undefined;

  constructor(app: ExpressApp, parent: ExpressApp | undefined) {
    super(app, parent, app);
    this.home = homeOf(app);
    this.#app = app;
    this.#parent = parent;
  }

  protected override prepare(exchange: Exchange, next: Next): void {
    const parent = this.#parent ?? (hostOf(exchange) && homeAppOf(exchange));
    if (isExpressApp(parent)) adopt(this.#app, parent);
    const adapter = adapterOf(exchange);
    adapter.outerApp = adapter.app;
    super.prepare(exchange, next);
  }

  protected override conclude(exchange: Exchange, error: unknown): void {
    // The app may have a route for this method that found nothing. To its clients, that was a 404.
    if (exchange.req.method !== "OPTIONS") exchange.allowed = undefined;
    if (!hostOf(exchange) && homeAppOf(exchange) === this.#app) {
      exchange.addHooks(new HomePage(exchange, this.#app, error));
    }
    // Earlier middleware may still act, from a hook or a timer, and expects its own app.
    const adapter = adapterOf(exchange);
    if (adapter.outerApp) adapter.setApp(adapter.outerApp);
  }
}
