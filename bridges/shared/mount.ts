import type { IncomingMessage, ServerResponse } from "node:http";
import {
  Exchange,
  type Host,
  type Settings,
  type Step,
  settingsOf,
  siteOf,
  stepsOf,
  type Walk,
} from "../../lib/seam.js";
import { sharedBody } from "./one-body.js";

/** An Express or Koa server, as one request finds it. */
export interface ForeignHost extends Host {
  /** The prefix that the host took off the URL. */
  readonly base: string;
  /** The app that Express links get if they name none. */
  readonly expressApp?: object;
  /** The app that Koa links get if they name none. */
  readonly koaApp?: object;
  /** What the host's middleware has added to its own context, and a context made in its place should have. */
  readonly extras?: object;
  /** `"route"` or `"router"`, if a link that is in no app gave that to `next`, and so meant the host's. */
  signal?: string;
}

export function hostOf(exchange: Exchange): ForeignHost | undefined {
  return exchange.host as ForeignHost | undefined;
}

/** A link, ready to run inside a host. */
export class Mount {
  readonly #steps: readonly Step[];
  readonly #handOver: readonly Step[];
  readonly #settings: Settings;

  /** `handOver` gives the host, whose middleware is of this `dialect`, a request that the link did not answer. */
  constructor(link: unknown, place: string, dialect: string, handOver: (walk: Walk) => boolean) {
    this.#steps = stepsOf([link], place);
    this.#settings = this.#steps.map(siteOf).find(Boolean)?.settings ?? settingsOf({});
    this.#handOver = [{ dialect, run: (walk) => (walk.exchange.res ? walk.end() : handOver(walk)) }];
  }

  exchange(req: IncomingMessage, res: ServerResponse, host: ForeignHost): Exchange {
    const exchange = new Exchange(req, res, this.#settings, host);
    exchange.bodySource = sharedBody;
    return exchange;
  }

  run(walk: Walk): void {
    walk.push(this.#handOver);
    walk.push(this.#steps);
    walk.proceed();
  }
}

/** The exchange behind a link's context. */
export function exchangeOf(ctx: unknown, caller: string): Exchange {
  if (ctx instanceof Exchange) return ctx;
  throw new TypeError(`${caller}() takes the context that a link was given: the object itself, not a copy or a part`);
}
