// Interprets a link's return value. No other file does.

import { destroyWhenClosed } from "../../http/body/streams.js";
import { isError } from "../../http/errors/thrown.js";
import { foreignReply, type PendingBody, Reply, toReply } from "../../http/response/reply.js";
import { describeLink, isLinked } from "../../link.js";
import type { Exchange } from "./exchange.js";
import { Halt, Pass, SKIP_ROUTE } from "./signals.js";
import type { Chain } from "./step.js";

/** Which kind of value a link returned. */
export type Returned = "nothing" | "response" | "halt";

/**
 * Acts on what `link` returned, and throws if that is a failure. A response with no explicit status takes the status
 * set on Node's response, unless that is `staleStatus`.
 */
export function apply(chain: Chain, value: unknown, link: { name: string }, staleStatus?: number): Returned {
  const { exchange } = chain;
  if (value === undefined || value === exchange) return adoptIndirectResponse(chain, staleStatus);
  if (value instanceof Pass) {
    value.mergeInto(exchange.state);
    return adoptIndirectResponse(chain, staleStatus);
  }
  if (value === SKIP_ROUTE) return leaveRoute(chain, link);
  const isHalt = value instanceof Halt;
  const given = isHalt ? value.response : value;
  if (!(given instanceof Reply) || given !== exchange.res) {
    const response = toResponse(exchange, given, link);
    const { statusCode } = exchange.raw;
    if (statusCode !== 200 && statusCode !== staleStatus && response.status === response.defaultStatus)
      response.status = statusCode;
    response.link = link;
    chain.respond(response);
  }
  return isHalt ? "halt" : "response";
}

/**
 * A link that returns no response may have redirected or responded through a helper. If it is a guard, no later link
 * may run.
 */
function adoptIndirectResponse(chain: Chain, staleStatus: number | undefined): Returned {
  const { raw, res } = chain.exchange;
  const status = raw.statusCode;
  if (raw.writableEnded && !res && !chain.error) chain.respond(foreignReply(raw));
  else if (status >= 300 && status < 400 && status !== staleStatus && raw.hasHeader("location"))
    chain.respond(new Reply(status, null));
  else
    return !res && !chain.error && chain.exchange.hooks.some((hooks) => hooks.takeAnswer?.(chain)) ? "halt" : "nothing";
  return "response";
}

/** Whether `value` is a response or `skipRoute()`. Either discards the response so far. */
export function isAnswer(value: unknown): boolean {
  return value !== undefined && !(value instanceof Pass) && !isError(value);
}

/**
 * Whether the chain must end. A response under 300 is not final: later links get it, and may replace it. An error
 * status or a redirect is final, so that a guard cannot be bypassed.
 */
export function isFinal(returned: Returned, response: Reply | undefined): boolean {
  if (returned === "nothing" || !response) return false;
  return returned === "halt" || response.status >= 300 || response.origin === "foreign";
}

/**
 * Pauses while a response's pending body is prepared. Then calls `conclude`, and continues unless that ends the chain.
 */
export function prepareBody(chain: Chain, response: Reply, conclude: () => void): void {
  const { raw } = chain.exchange;
  const prepared = (response.body as PendingBody).prepare(response, raw);
  const pause = chain.pause();
  pause.waitFor(prepared, () => {
    destroyWhenClosed(raw, response.body);
    if (pause.isCurrent) conclude();
    pause.next();
  });
}

/** Releases what a link returned after the chain had continued without it. */
export function dispose(exchange: Exchange, value: unknown): void {
  const given = value instanceof Halt ? value.response : value;
  destroyWhenClosed(exchange.raw, given instanceof Reply ? given.body : given);
}

/** Handles `skipRoute()`. Throws outside a route, since continuing could take a request past a guard. */
function leaveRoute(chain: Chain, link: { name: string }): Returned {
  if (chain.exchange.req.route === undefined || chain.error || !chain.skip("route")) {
    throw new TypeError(`${describeLink(link)} returned skipRoute() outside a route, or for an error`);
  }
  chain.exchange.res = undefined;
  return "nothing";
}

function toResponse(exchange: Exchange, value: unknown, link: { name: string }): Reply {
  if (value === null || typeof value === "string") return toReply(value);
  if (typeof value !== "object") {
    const what = typeof value === "function" ? "a function" : `the ${typeof value} ${String(value)}`;
    const advice = "Return nothing or pass() to go on, a response to answer, or an HttpError to refuse.";
    throw new TypeError(`${describeLink(link)} returned ${what}${inRoute(exchange)}. ${advice}`);
  }
  if (value === exchange.raw) return foreignReply(exchange.raw);
  if (isLinked(value))
    throw new TypeError(`${describeLink(link)} returned another link. Register that beside it instead.`);
  if (value.constructor !== Object && isError(value)) throw value;
  return toReply(value);
}

function inRoute({ req }: Exchange): string {
  return req.route === undefined ? "" : ` in the route ${req.route}`;
}
