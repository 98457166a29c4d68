// What `toExpress` and `toKoa` share: a link prepared to run inside a host, and the record of where apps are mounted.

import type { IncomingMessage } from "node:http";
import {
  type AppRuntime,
  type Exchange,
  makeSettings,
  runtimeOf,
  type Settings,
  type Step,
  toSteps,
} from "../../../lib/bridge.js";
import type { Framework, FrameworkStep } from "../frameworks.js";
import type { Host } from "./host.js";

/** The apps in each middleware function that `toExpress` or `toKoa` has made. */
const MOUNTED = new WeakMap<object, readonly AppRuntime[]>();

/** Carries the outer app's pending work, for a ratpack app that is mounted in a router inside another one. */
const WORK = Symbol("ratpack.work");

type Request = IncomingMessage & { [WORK]?: Settings["work"] };

export function isMount(middleware: object): boolean {
  return MOUNTED.has(middleware);
}

export function appsMountedBy(middleware: object): readonly AppRuntime[] {
  return MOUNTED.get(middleware) ?? [];
}

/** A link, ready to run inside a host. */
export class Mount {
  /** The link's steps, and then the one that leaves the request to the host. */
  readonly steps: readonly Step[];
  readonly settings: Settings;
  readonly #apps: readonly AppRuntime[];
  readonly #logRequest: AppRuntime["logRequest"];
  readonly #cancelLog = new WeakMap<Exchange, () => void>();

  /** `caller` names the function that was given the link, for messages. */
  constructor(link: unknown, caller: string, framework: Framework) {
    const steps = toSteps([link], caller);
    this.#apps = steps.flatMap((step) => runtimeOf(step) ?? []);
    const [app] = this.#apps;
    const leaveToHost: FrameworkStep = {
      framework,
      run: (chain) => {
        const { exchange } = chain;
        if (exchange.res) return chain.end();
        if (this.#logRequest) this.#cancelLog.get(exchange)?.();
        (exchange.environment as Host).takeOver(chain);
      },
    };
    // The steps go in a list of their own, which `next("route")` can leave. An app makes such a list itself.
    const first: Step = app && steps.length === 1 ? (steps[0] as Step) : { run: (chain) => chain.insert(steps) };
    this.steps = [first, leaveToHost];
    this.settings = app?.settings ?? makeSettings({});
    this.#logRequest = app?.logRequest;
  }

  /** Records the middleware that runs this mount, so that it can be found among the host's middleware. */
  runBy<Middleware extends object>(middleware: Middleware): Middleware {
    MOUNTED.set(middleware, this.#apps);
    return middleware;
  }

  /** The mount's settings. Inside another ratpack app, pending work counts as that app's, whose server waits for it. */
  settingsFor(req: Request): Settings {
    const work = req[WORK];
    return work ? { ...this.settings, work } : this.settings;
  }

  /** Logs the request when it is over, unless it has been left to the host by then. */
  log(exchange: Exchange): void {
    if (this.#logRequest) this.#cancelLog.set(exchange, this.#logRequest(exchange));
  }
}

export function noteWork({ req, environment }: Exchange): void {
  (req.raw as Request)[WORK] ??= environment.settings.work;
}
