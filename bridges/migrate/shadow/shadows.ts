import { expectsBody } from "../../../lib/body/collect.js";
import type { AppRuntime, Chain, Exchange } from "../../../lib/bridge.js";
import { onClosed } from "../../../lib/connection/closing.js";
import { isEventStream } from "../../../lib/headers/head.js";
import { homeAppOf, hostOf } from "../../shared/host/host.js";
import type { Arrival } from "../enter-app.js";
import { isExpressApp } from "../legacy/express-router.js";
import { isSameRoute } from "../legacy/layer.js";
import type { OldRoutes } from "../legacy/route-names.js";
import type { MigrationOptions } from "../options.js";
import type { Tally } from "../report.js";
import { Comparer } from "./compare.js";
import { differenceOf } from "./difference.js";
import { checkLimits, type Limits, RateLimit } from "./limits.js";
import { OldOutcome } from "./old-outcome.js";
import { Shadow } from "./shadow.js";
import { earlierKoaCode } from "./surrounding-code.js";

/** What the gate knows of a request that is to be shadowed. */
export interface Shadowed {
  /** Whether its copy may run a route. */
  mayRun(copy: Exchange, route: Arrival): boolean;
  /** Is asked at the end: whether the request did come to the shadowed route. */
  isWanted(): boolean;
  readonly oldRoutes: OldRoutes;
}

/** Runs shadows, each only after the real response is over, so that it can neither change nor delay that. */
export class Shadows {
  readonly #app: AppRuntime;
  readonly #tally: Tally;
  readonly #options: MigrationOptions;
  readonly #limits: Required<Limits>;
  readonly #rate: RateLimit;
  readonly #comparer: Comparer;
  /** A copy that waits for its real response does not count: that may be a stream that is open for hours. */
  #running = 0;

  constructor(app: AppRuntime, tally: Tally, options: MigrationOptions) {
    this.#app = app;
    this.#tally = tally;
    this.#options = options;
    this.#limits = checkLimits(options.limits);
    this.#rate = new RateLimit(this.#limits.perSecond);
    this.#comparer = new Comparer(options.ignore ?? {}, this.#limits.bodyBytes);
  }

  /** Whether the limits allow a shadow of this request. */
  hasRoom({ req: { raw } }: Exchange, route: string): boolean {
    // A body that is still unread can be had by only one of the two.
    return this.#rate.hasToken(route) && !this.#isFull && !(expectsBody(raw) && !raw.readableEnded);
  }

  /** Gives a request a shadow. Call it before anything more is done to the request. */
  follow(chain: Chain, route: string, request: Shadowed): void {
    const { exchange } = chain;
    this.#rate.take(route);
    try {
      const shadow = new Shadow(chain, this.#app, this.#limits.bodyBytes);
      const old = new OldOutcome(chain, this.#limits.bodyBytes);
      onClosed(exchange.raw, () => {
        if (!request.isWanted() || this.#isFull) return;
        this.#running++;
        this.#compare(exchange, route, request, old, shadow).catch((error) => exchange.logError(error));
      });
    } catch (error) {
      exchange.logError(error);
    }
  }

  get #isFull(): boolean {
    return this.#running >= this.#limits.shadows;
  }

  async #compare(
    exchange: Exchange,
    name: string,
    request: Shadowed,
    watched: OldOutcome,
    shadow: Shadow,
  ): Promise<void> {
    const { raw, isHead, req } = exchange;
    let mismatches: Awaited<ReturnType<Comparer["compare"]>>;
    try {
      const old = watched.get();
      // These answer the client's cache or its range, or are a socket or a stream of events: there is no one body to compare with.
      if (!old || [304, 206, 101].includes(raw.statusCode) || isEventStream(raw.getHeader("content-type"))) return;
      const next = await shadow.run(request.mayRun, old.kind !== "response" || old.status >= 400, this.#limits.timeout);
      const isPassedOn = shadow.hasMissed && wasPassedOn(request.oldRoutes.names(), name);
      mismatches = isPassedOn
        ? []
        : await this.#comparer.compare(old, next, {
            isHead,
            written: watched.written,
            isInExpress: hostOf(exchange) !== undefined && isExpressApp(homeAppOf(exchange)),
            earlierCode: () => earlierKoaCode(exchange, this.#app),
          });
    } finally {
      this.#running--;
    }
    if (!mismatches) return;
    const route = shadow.route ?? name;
    const counts = this.#tally.of(route);
    counts.compared++;
    if (mismatches.length === 0) return;
    counts.differences++;
    await this.#options.onDifference?.(differenceOf(route, req.originalUrl, mismatches));
  }
}

/** Whether the old route left the request to another old route, which would have had it from the new one too. */
function wasPassedOn(oldNames: readonly string[], route: string): boolean {
  const patternOf = (name: string): string => name.slice(name.indexOf(" ") + 1);
  const isOldSelf = (name: string): boolean => isSameRoute(patternOf(name), patternOf(route));
  return oldNames.some(isOldSelf) && !isOldSelf(oldNames.at(-1) as string);
}
