// The `upgrade` link, which checks the request's origin and hands its socket to a handler.

import type { IncomingHttpHeaders } from "node:http";
import { Socket } from "node:net";
import { inspect } from "node:util";
import type { Exchange } from "../../core/chain/exchange.js";
import { refuseAfterResponse } from "../../core/chain/pending-response.js";
import { expectFunction } from "../../core/chain/registration.js";
import { refuse } from "../../core/chain/run.js";
import type { Chain, Pause, Step } from "../../core/chain/step.js";
import type { Context, Deferred } from "../../core/chain/types.js";
import { expectsBody } from "../../http/body/collect.js";
import { CLIENT_LEFT } from "../../http/connection/closing.js";
import { asError, isError, readField } from "../../http/errors/thrown.js";
import { setStatus } from "../../http/headers/head.js";
import { BODY_HEADERS, dropHeaders } from "../../http/headers/headers.js";
import { hasForeignOrigin } from "../../http/request/json-rules.js";
import { foreignReply, statusReply } from "../../http/response/reply.js";
import { type Linked, makeLink } from "../../link.js";
import { type Handshake, handshakeOf } from "./handshake.js";
import { asksToUpgrade } from "./offer.js";
import { endSocket } from "./response.js";
import { isRouted } from "./route-upgrades.js";

type UpgradeHandler = (ctx: Exchange, socket: Socket, head: Buffer) => unknown;

/** Options for `upgrade`. */
export interface UpgradeOptions {
  /** The other origins whose pages may open a socket with a user's cookies, such as `"https://app.example.com"`. */
  origins?: readonly string[] | ((origin: string) => boolean);
}

/** This overload only guides type inference: see `Deferred`. Call the next one. */
export function upgrade<T>(this: never): Deferred<T>;
/**
 * A link that takes the socket of an upgrade request, and so ends the chain. `head` is what the client has sent after
 * its request. Outer links see a 101, and a plain request gets a 426. A page of another origin that sends cookies gets
 * a 403, unless `origins` allows it. The server needs `routeUpgrades`.
 * @example
 * import { WebSocketServer } from "ws";
 * const wss = new WebSocketServer({ noServer: true });
 * app.get(
 *   "/chat/:room",
 *   upgrade(({ req, params }, socket, head) => wss.handleUpgrade(req.raw, socket, head, (ws) => ws.send(params.room))),
 * );
 */
export function upgrade<In = Context>(
  handler: (ctx: In, socket: Socket, head: Buffer) => unknown,
  options?: UpgradeOptions,
): Linked<In, undefined>;
export function upgrade(handler?: unknown, options: UpgradeOptions = {}): unknown {
  expectFunction(handler, "upgrade", "(ctx, socket, head)");
  const mayOpen = makeOriginCheck(options);
  const step: Step = {
    run(chain) {
      const { req } = chain.exchange;
      const handshake = handshakeOf(req.raw);
      refuseAfterResponse(chain.exchange, "upgrade()");
      if (!handshake || !asksToUpgrade(req.raw)) answerPlainRequest(chain);
      else if (mayOpen(req.raw.headers)) new UpgradeCall(chain, handshake).start(handler as UpgradeHandler);
      else refuse(chain, "This origin may not open a socket with cookies. List it in the origins of upgrade().", 403);
    },
  };
  return makeLink([step]);
}

/** Responds to a request that has no socket to hand over. */
function answerPlainRequest(chain: Chain): void {
  const { req, raw } = chain.exchange;
  // Under `fetch` or a serverless adapter there is no real socket, whatever the headers ask for.
  const { socket } = req.raw;
  const server = socket instanceof Socket && (socket as Socket & { server?: object }).server;
  if (server && asksToUpgrade(req.raw)) {
    if (!isRouted(server)) {
      throw new Error(
        'upgrade() cannot take the socket. Call routeUpgrades(server), from "ratpack-ts/upgrade", first.',
      );
    }
    if (expectsBody(req.raw)) {
      refuse(chain, "An upgrade request cannot have a body.");
      return;
    }
  }
  // HTTP/2 forbids both headers. On HTTP/1, a `Connection` header without "close" makes Node keep the connection.
  const headers = { Upgrade: "websocket", Connection: raw.shouldKeepAlive ? "Upgrade" : "Upgrade, close" };
  chain.respond(statusReply(426, req.raw.httpVersionMajor < 2 ? headers : undefined));
  chain.end();
}

/** One call of a handler. The chain waits until the handler responds on the socket or fails, or the socket closes. */
class UpgradeCall {
  readonly #chain: Chain;
  readonly #handshake: Handshake;
  readonly #pause: Pause;
  #hasAnswered = false;

  constructor(chain: Chain, handshake: Handshake) {
    this.#chain = chain;
    this.#handshake = handshake;
    this.#pause = chain.pause();
  }

  start(handler: UpgradeHandler): void {
    const { exchange } = this.#chain;
    const { socket } = this.#handshake;
    if (this.#handshake.isOver) {
      this.#closed();
      return;
    }
    if (exchange.raw.headersSent) throw new Error("upgrade() cannot take the socket, since a response has begun on it");

    socket.once("close", this.#closed);
    const head = this.#handshake.handOver((status) => this.#answered(status));
    // The chain does not wait for the handler's promise, which may last as long as the socket does.
    new Promise((resolve) => resolve(handler(exchange, socket, head))).then(
      (value) => isError(value) && this.#failed(value),
      (error) => this.#failed(error),
    );
  }

  #answered(status: number): void {
    const { socket } = this.#handshake;
    this.#hasAnswered = true;
    socket.off("close", this.#closed);
    // An error from an outer link aborts a response that has begun. Express would close the socket for it too.
    this.#chain.exchange.addHooks({
      onError(error) {
        // A late header does the socket no harm. One can still throw while a session store delays the response's end.
        if (readField(asError(error), "code") !== "ERR_HTTP_HEADERS_SENT") endSocket(socket);
        return false;
      },
    });
    // This call comes from inside the handler's write, where no other link's code should run.
    process.nextTick(() => this.#endResponse(status));
  }

  /** Ends the response with the handler's status. None of it reaches the client. */
  #endResponse(status: number): void {
    const { raw } = this.#chain.exchange;
    if (!this.#pause.isCurrent) return;
    try {
      dropHeaders(raw, [...BODY_HEADERS, "trailer"]);
      setStatus(raw, status);
      raw.end();
    } catch (error) {
      this.#pause.fail(error);
      return;
    }
    this.#endChain();
  }

  readonly #closed = (): void => {
    if (!this.#pause.isCurrent) return;
    setStatus(this.#chain.exchange.raw, CLIENT_LEFT);
    this.#endChain();
  };

  #endChain(): void {
    this.#chain.respond(foreignReply(this.#chain.exchange.raw));
    this.#chain.end();
  }

  /** Until the handler has responded, its error can still be sent as an error response. */
  #failed(error: unknown): void {
    const { socket } = this.#handshake;
    if (this.#hasAnswered) {
      this.#chain.exchange.logError(error);
      endSocket(socket);
    } else {
      socket.off("close", this.#closed);
      this.#handshake.takeBack();
      this.#pause.fail(error);
    }
  }
}

/**
 * Returns a test of whether a handshake may proceed. CORS does not apply to WebSockets, so any site's page could open
 * one with its visitor's cookies.
 */
function makeOriginCheck({ origins = [] }: UpgradeOptions): (headers: IncomingHttpHeaders) => boolean {
  const isOrigin = (text: unknown): boolean => typeof text === "string" && /^[a-z][\w+.-]*:\/\/[^/*A-Z]+$/.test(text);
  if (typeof origins !== "function" && !(Array.isArray(origins) && origins.every(isOrigin))) {
    const wanted = 'a function, or an array such as ["https://app.example.com"], in lower case and with no path';
    throw new TypeError(`origins must be ${wanted}, not ${inspect(origins)}`);
  }
  const allows = typeof origins === "function" ? origins : (origin: string) => origins.includes(origin);
  return (headers) => !hasCredentials(headers) || !hasForeignOrigin(headers) || allows(`${headers.origin}`) === true;
}

/** Whether the request has credentials that a browser adds automatically. */
function hasCredentials({ cookie, authorization = "" }: IncomingHttpHeaders): boolean {
  return Boolean(cookie) || /^(?:basic|digest|negotiate|ntlm) /i.test(authorization);
}
