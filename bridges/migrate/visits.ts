import type { IncomingMessage, ServerResponse } from "node:http";
import type { Exchange } from "../../lib/bridge.js";
import { CLIENT_LEFT, hasClientLeft, onClosed, wasSentWhole } from "../../lib/http/connection/closing.js";
import { homeAppOf } from "../shared/host/host.js";
import type { AnswerEvent, Events } from "./events.js";
import { type Departure, isOtherRoute, oldRouteSince } from "./legacy/route-names.js";
import type { Tally } from "./report.js";
import type { Entry } from "./rollback.js";
import type { Placement } from "./shares.js";

/** What one migration records about one request. */
export interface Visit extends Departure {
  readonly method: string;
  /** When the request reached the link. `undefined` if no watcher has an `onAnswer`. */
  readonly began: number | undefined;
  /** The last moved route that the request reached. */
  route: string | undefined;
  entry: Entry | undefined;
  /**
   * Whether the request is left to the old side, is in the new app, or has come out of the new app with no response.
   */
  state: "held back" | "in new app" | "passed on";
  /** The request's place, once a route with a share has needed it. */
  place: Placement | undefined;
}

/** Keeps the visits of one migration. When one is over, it is counted, and the watchers are called. */
export class Visits {
  readonly #tally: Tally;
  readonly #events: Events;
  /** A visit is kept on Node's request, which may reach the link twice. */
  readonly #key = Symbol("ratpack.visit");

  constructor(tally: Tally, events: Events) {
    this.#tally = tally;
    this.#events = events;
  }

  of(exchange: Exchange): Visit {
    const req = exchange.req.raw as IncomingMessage & { route?: unknown } & Record<symbol, Visit | undefined>;
    const known = req[this.#key];
    if (known) return known;
    const visit: Visit = {
      exchange,
      scope: exchange.scope,
      homeApp: homeAppOf(exchange),
      earlierRoute: req.route,
      method: req.method as string,
      began: this.#events.hasAnswerWatcher ? performance.now() : undefined,
      route: undefined,
      entry: undefined,
      state: "held back",
      place: undefined,
    };
    req[this.#key] = visit;
    onClosed(exchange.raw, () => this.#ended(visit));
    return visit;
  }

  #ended(visit: Visit): void {
    const { exchange, route, state, began, entry } = visit;
    const old = route === undefined || state === "passed on" ? oldRouteSince(visit) : undefined;
    const isMoved = route !== undefined && !(old && isOtherRoute(old, route));
    const name = isMoved ? route : (old ?? `${visit.method} ${exchange.req.fullRoute ?? "(no route)"}`);
    const side = state === "in new app" ? "ratpack" : "legacy";
    const health = healthOf(exchange.raw);
    const row = this.#tally.countAnswer(name, isMoved, side, health);
    if (isMoved) entry?.end(side, health);
    else entry?.cancel();
    if (began === undefined) return;
    const [status, ms] = [statusOf(exchange.raw, health), performance.now() - began];
    this.#events.raise(
      (watcher) => watcher.onAnswer?.({ exchange, route: row, side, status, ms, health, isMoved }),
      (error) => exchange.logError(error),
    );
  }
}

/** How a response that is closed came out, for its client. */
function healthOf(res: ServerResponse): AnswerEvent["health"] {
  if (!wasSentWhole(res)) return hasClientLeft(res) ? "client left" : "failed";
  if (res.statusCode >= 500) return "failed";
  return res.statusCode >= 400 ? "refused" : "well";
}

function statusOf(res: ServerResponse, health: AnswerEvent["health"]): number {
  // A response may be ended after its socket was destroyed, and then its headers are never sent.
  if (res.headersSent && !(health === "failed" && res.writableEnded && res.socket?.bytesWritten === 0))
    return res.statusCode;
  return health === "client left" ? CLIENT_LEFT : 500;
}
