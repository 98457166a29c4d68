import { AsyncResource } from "node:async_hooks";
import type { ServerResponse } from "node:http";
import { refuseIfEmptied } from "../../../lib/body/json.js";
import { bodyKind } from "../../../lib/body/kinds.js";
import {
  type AppRuntime,
  type BridgedEnvironment,
  type Chain,
  type Exchange,
  type Frame,
  Reply,
  type Step,
  serveChain,
  statusReply,
} from "../../../lib/bridge.js";
import { asError, attempt, errorStatus } from "../../../lib/errors/thrown.js";
import { ignore } from "../../../lib/functions/ignore.js";
import { checkStatus } from "../../../lib/headers/head.js";
import { HeaderMap } from "../../../lib/headers/headers.js";
import type { Receiver } from "../../../lib/memory/memory-connection.js";
import { homeAppOf } from "../../shared/host/host.js";
import { type Arrival, enterApp } from "../enter-app.js";
import { isExpressApp } from "../legacy/express-router.js";
import { failureOf } from "./old-outcome.js";
import { Onlookers } from "./onlookers.js";
import { CappedBody, formOf, MISS, type Outcome, type Sample } from "./outcome.js";
import { RequestCopy } from "./request-copy.js";
import { sampleOf } from "./sample.js";
import { errorHandlersFor, middlewareAfterMiss } from "./surrounding-code.js";

/** A copy of a request, taken now, to run through the moved app later. */
export class Shadow implements Receiver {
  /** The last moved route that the copy came to. */
  route: string | undefined;
  /** Whether it came out of the app with no response. */
  hasMissed = false;
  readonly #app: AppRuntime;
  readonly #copy: RequestCopy;
  /** The link's scope, and what follows it in the real chain. */
  readonly #after: Frame;
  /** So that the copy has the AsyncLocalStorage contexts that earlier middleware opened. */
  readonly #context = new AsyncResource("ratpack.shadow");
  readonly #maxBytes: number;
  readonly #body: CappedBody;
  #sample: Sample | undefined;
  /** Whether the code behind the old routes has had the copy, with its error handlers. */
  #hasMetHost = false;
  #hasFailed = false;
  #settle: (outcome: Outcome) => void = ignore;

  constructor(chain: Chain, app: AppRuntime, maxBytes: number) {
    const after = chain.bookmark();
    this.#app = app;
    this.#copy = new RequestCopy(chain.exchange, this, (last) => this.#takeOver(last));
    this.#after = { ...after, scope: { ...after.scope, params: this.#copy.copy(after.scope.params) } };
    this.#maxBytes = maxBytes;
    this.#body = new CappedBody(maxBytes);
  }

  /** `followsMiss` says whether a miss goes on to the code that makes the old app's 404. */
  async run(
    mayRun: (copy: Exchange, route: Arrival) => boolean,
    followsMiss: boolean,
    timeout: number,
  ): Promise<Outcome> {
    const { exchange, connection, redirection } = this.#copy;
    const start: Step = {
      run: (chain) => {
        exchange.enter(this.#after.scope);
        const enter = (route: Arrival): boolean => {
          this.route = route.name;
          return mayRun(exchange, route);
        };
        enterApp(chain, this.#app, enter, (rest) => this.#leftApp(rest, followsMiss));
      },
    };
    const outcome = new Promise<Outcome>((resolve) => {
      this.#settle = resolve;
    });
    const giveUp = (): unknown => connection.destroy(new Error(`The new route took more than ${timeout} ms`));
    let timer: NodeJS.Timeout | undefined;
    try {
      this.#context.runInAsyncScope(() => {
        const onlookers = new Onlookers(connection);
        exchange.addHooks({ send: (reply) => this.#takeUnwritten(reply, onlookers) });
        (exchange.environment as BridgedEnvironment).home?.prepare?.(exchange);
        serveChain(exchange, [start], (error) => this.#failed(error));
      });
      if (!exchange.raw.destroyed) timer = setTimeout(giveUp, Math.min(timeout, 2 ** 31 - 1)).unref();
      return await outcome;
    } finally {
      clearTimeout(timer);
      redirection.stop();
      if (!exchange.raw.destroyed) connection.destroy();
    }
  }

  head(res: ServerResponse): void {
    const { via, exchange } = this.#copy;
    const form = formOf(exchange.res);
    this.#sample = {
      kind: "response",
      status: res.statusCode,
      headers: HeaderMap.of(res),
      body: this.#body,
      via,
      form,
    };
  }

  write(chunk: string | Buffer): boolean {
    if (!this.#body.add(chunk)) this.#settle(this.#sample as Sample);
    return true;
  }

  end(): void {
    this.#body.isComplete = true;
    this.#settle(this.#sample as Sample);
  }

  abort(error: Error): void {
    this.#settle({ kind: "error", error, headers: new HeaderMap() });
  }

  /** A plain response that no other code waits for need not be written to be known, which makes a shadow cheaper. */
  #takeUnwritten(reply: Reply, onlookers: Onlookers): boolean {
    const { exchange } = this.#copy;
    const isPlain = reply.origin === "link" && !reply.trailers && ["text", "json"].includes(bodyKind(reply.body));
    const isSeenByOthers = this.#app.needsHttp1 || this.hasMissed || this.#hasFailed || onlookers.haveCome;
    if (!isPlain || isSeenByOthers || exchange.raw.headersSent) return false;
    checkStatus(reply.status);
    refuseIfEmptied(reply.body, reply.format?.replacer);
    this.#settle(sampleOf(reply, exchange.raw, this.#maxBytes));
    Object.assign(exchange.raw, { finished: true, destroyed: true }); // For work that goes on, and asks.
    return true;
  }

  /** The copy goes on as a live request would, but meets only code that deals with its error or its miss. */
  #leftApp(chain: Chain, followsMiss: boolean): void {
    this.hasMissed = !chain.error && !chain.exchange.res;
    if (chain.error) this.#goToErrorHandlers(chain);
    else if (chain.exchange.res) chain.end();
    else if (!followsMiss) this.#miss(chain);
    else {
      const goOn = (rest: Chain): void =>
        rest.error ? this.#goToErrorHandlers(rest) : rest.jumpTo(outermostOf(this.#after));
      this.#hasMetHost = true;
      chain.insert([...middlewareAfterMiss(chain.exchange, this.#app), { runsOn: "always", run: goOn }]);
    }
  }

  /** Those of the ratpack apps around the link. If one of them lets the request go on, it has no answer. */
  #goToErrorHandlers(chain: Chain): void {
    this.#hasFailed = true;
    chain.jumpTo(this.#after);
    chain.allowOnly(() => {
      this.#settle(MISS);
      return false;
    });
  }

  /** An error that no link recovered goes to the handlers of an Express host. */
  #failed(error: unknown): void {
    const { exchange } = this.#copy;
    this.#hasFailed = true;
    const settle = (last: unknown): void => {
      // The page would have the headers that later middleware adds as a head is written.
      if (this.#hasMetHost && !exchange.raw.headersSent)
        attempt(() => exchange.raw.writeHead(errorStatus(asError(last)) ?? 500));
      this.#settle(failureOf(last, exchange.raw));
    };
    const fail: Step = {
      run(chain) {
        chain.insert(handlers);
        throw error;
      },
    };
    const handlers = this.#hasMetHost || exchange.raw.headersSent ? [] : errorHandlersFor(exchange, this.#app);
    exchange.enter();
    exchange.setRoute();
    serveChain(exchange, [fail, { run: (chain) => this.#miss(chain) }], settle);
  }

  /** Stands for a host that has nothing more for the request. Koa has a 404 ready, and Express makes a page. */
  #takeOver(chain: Chain): void {
    if (isExpressApp(homeAppOf(chain.exchange))) {
      this.#miss(chain);
      return;
    }
    chain.respond(chain.exchange.isHead ? new Reply(404, null, undefined, "verbatim") : statusReply(404));
    chain.end();
  }

  #miss(chain: Chain): void {
    chain.pause();
    this.#settle(MISS);
  }
}

/** The frame from which a chain goes on to its last step, which is the 404 or the host. */
function outermostOf(frame: Frame): Frame {
  return frame.parent?.parent ? outermostOf(frame.parent) : frame;
}
