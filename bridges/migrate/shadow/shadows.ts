import { setTimeout as sleep } from "node:timers/promises";
import type { AppRuntime, Chain, Exchange } from "../../../lib/bridge.js";
import { expectsBody } from "../../../lib/http/body/collect.js";
import { onClosed } from "../../../lib/http/connection/closing.js";
import { isEventStream } from "../../../lib/http/headers/head.js";
import { hostOf } from "../../shared/host/host.js";
import type { Arrival, Course } from "../arrivals.js";
import { Comparer } from "../compare/comparer.js";
import { SAME, skipped, type Verdict } from "../compare/outcome.js";
import type { Events } from "../events.js";
import { type Departure, isOtherRoute, oldRouteSince } from "../legacy/route-names.js";
import type { MigrationOptions } from "../options.js";
import { Judge, type NewSide } from "./judge.js";
import { checkLimits, type Limits, RateLimit, watchForLimiter } from "./limits.js";
import { OldOutcome } from "./old-outcome.js";
import { addHeadersFromPrototype, hasOtherWriters } from "./replaced-writers.js";
import { Shadow } from "./shadow.js";
import { hasCodeOutside } from "./surrounding-code.js";

/** What the gate knows of a request that is to be shadowed. */
interface Shadowed {
  /** What its copy does at a route. */
  courseAt(copy: Exchange, route: Arrival): Course;
  /** Is called at the end. Returns whether the request did reach the shadowed route. */
  isWanted(): boolean;
  readonly departure: Departure;
}

/** Responses that have no single body to compare with. */
const SKIPPED_STATUSES: Record<number, string> = { 101: "upgrade", 206: "range", 304: "not modified" };

/** Runs shadows, each only after the real response is over, so that it can neither change nor delay that. */
export class Shadows {
  readonly #app: AppRuntime;
  readonly #events: Events;
  readonly #limits: Required<Limits>;
  readonly #rate: RateLimit;
  readonly #judge: Judge;
  readonly #learnsFresh: boolean;
  /** By route. A copy that waits for its real response does not count: that may be a stream that is open for hours. */
  readonly #running = new Map<string, number>();
  /** The routes whose new side has been seen to run a rate limiter. */
  readonly #limited = new Set<string>();

  constructor(app: AppRuntime, events: Events, { limits, ignore = {} }: MigrationOptions) {
    this.#app = app;
    this.#events = events;
    this.#limits = checkLimits(limits);
    this.#rate = new RateLimit(this.#limits.perSecond);
    this.#judge = new Judge(new Comparer(ignore, this.#limits.bodyBytes), this.#limits.bodyBytes);
    this.#learnsFresh = ignore.fresh === true;
  }

  /** Whether the limits allow a shadow of this route. */
  hasRoom(route: string): boolean {
    return this.#rate.hasToken(route) && !this.#isFull(route);
  }

  #isFull(route: string): boolean {
    return (this.#running.get(route) ?? 0) >= this.#limits.shadows;
  }

  /** Gives a request a shadow. Call it before anything more is done to the request. */
  follow(chain: Chain, route: string, request: Shadowed): void {
    const { exchange } = chain;
    const logError = (error: unknown): void => exchange.logError(error);
    const report = (verdict: Verdict, name = route, setCookies: string[] = []): void =>
      this.#events.raise((watcher) => watcher.onShadow?.({ route: name, exchange, verdict, setCookies }), logError);
    const failed = (error: unknown): void => {
      logError(error);
      report(skipped("failed to run"));
    };
    // A body that is still unread can be read by only one of the two sides.
    if (expectsBody(exchange.req.raw) && !exchange.req.raw.readableEnded) {
      onClosed(exchange.raw, () => request.isWanted() && report(skipped("unread body")));
      return;
    }
    this.#rate.take(route);
    try {
      // Each run needs the request as it is now.
      const copy = (): Shadow => new Shadow(chain, this.#app, this.#limits.bodyBytes);
      const [shadow, spare] = [copy(), this.#learnsFresh ? copy() : undefined];
      const old = new OldOutcome(chain, this.#limits.bodyBytes);
      const discard = (): void => {
        shadow.discard();
        spare?.discard();
      };
      const hasMetLimiter = watchForLimiter(exchange.raw);
      const count = (change: number): unknown => this.#running.set(route, (this.#running.get(route) ?? 0) + change);
      onClosed(exchange.raw, async () => {
        if (!request.isWanted() || this.#isFull(route)) return discard();
        if (hasMetLimiter() || this.#limited.has(route)) {
          discard();
          return report(skipped("rate limiter"));
        }
        count(1);
        await this.#decide(chain, request, old, shadow, spare).then(
          (verdict) => report(verdict, shadow.route, shadow.setCookies),
          failed,
        );
        if (shadow.hasMetLimiter?.()) this.#limited.add(route);
        discard();
        await Promise.all([shadow.settled, spare?.settled]);
        count(-1);
      });
    } catch (error) {
      failed(error);
    }
  }

  async #decide(
    chain: Chain,
    request: Shadowed,
    watched: OldOutcome,
    shadow: Shadow,
    spare: Shadow | undefined,
  ): Promise<Verdict> {
    const { exchange } = chain;
    const { raw, isHead } = exchange;
    const { atLink, written, session } = watched;
    const reason = isEventStream(raw.getHeader("content-type")) ? "event stream" : SKIPPED_STATUSES[raw.statusCode];
    if (reason || !atLink) return skipped(reason ?? "client left");

    const followsMiss = atLink.kind === "error" || atLink.status >= 400;
    const options = {
      courseAt: request.courseAt,
      followsMiss,
      readsSession: session !== undefined,
      timeout: this.#limits.timeout,
    };
    const run = async (copy: Shadow): Promise<NewSide> => {
      const outcome = await copy.run(options);
      return { outcome, session: copy.session, exit: copy.exit, error: copy.error };
    };
    const next = await run(shadow);
    // If a different old route responded, the new route would have passed the request on to it too.
    const reached =
      next.exit === "miss" && next.outcome.kind !== "unknown" ? oldRouteSince(request.departure) : undefined;
    if (reached && shadow.route && isOtherRoute(reached, shadow.route)) return SAME;

    const isMounted = hostOf(exchange) !== undefined;
    const old = { atLink, written, session, isHead, isMounted, hasCodeOutside: hasCodeOutside(chain, this.#app) };
    const hasEarlierMiddleware = old.hasCodeOutside || watched.hasEarlierPatches;
    if (atLink.kind === "response" && next.outcome.kind === "response")
      addHeadersFromPrototype(raw, atLink.headers, next.outcome.headers, hasEarlierMiddleware);
    let verdict = await this.#judge.judge(old, next);
    if (spare && verdict.kind === "differs" && ["response", "error"].includes(next.outcome.kind)) {
      await sleep(2); // So that a time in milliseconds differs in the second run.
      verdict = await this.#judge.judge(old, next, await run(spare));
    }
    const hasOtherChunks =
      !shadow.wasRewritten && shadow.written && written && shadow.written.hasText !== written.hasText;
    const isInDoubt =
      verdict.kind === "differs"
        ? shadow.wasRewritten && verdict.findings.every(({ at }) => /^(?:body|\$)/.test(at))
        : verdict.kind === "same" && (hasOtherChunks || hasOtherWriters(raw, shadow.prototype, hasEarlierMiddleware));
    return isInDoubt ? skipped("replaced writer") : verdict;
  }
}
