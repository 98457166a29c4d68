// The one place that says what a link's return value means.
import { destroyWhenClosed } from "../http/closing.js";
import { isError } from "../http/http-error.js";
import { foreignReply, Reply, toReply } from "../response/reply.js";
import type { Exchange } from "./exchange.js";
import { isLinked } from "./link.js";
import { Halt, Pass } from "./signals.js";

export type Outcome = "nothing" | "response" | "final response";

/** Carries out what `link` returned, and throws if that is a failure. */
export function apply(exchange: Exchange, value: unknown, link: { name: string }): Outcome {
  if (value === undefined || value === exchange) return "nothing";
  if (value instanceof Pass) {
    value.mergeInto(exchange.state);
    return "nothing";
  }
  const isHalt = value instanceof Halt;
  const given = isHalt ? value.response : value;
  if (!(given instanceof Reply) || given !== exchange.res) exchange.res = responseOf(exchange, given, link);
  const { status, body, origin } = exchange.res as Reply;
  destroyWhenClosed(exchange.raw, body);
  return isHalt || status >= 300 || origin === "foreign" ? "final response" : "response";
}

/** Releases what a link returned after the chain had gone on without it. */
export function discard(exchange: Exchange, value: unknown): void {
  const given = value instanceof Halt ? value.response : value;
  destroyWhenClosed(exchange.raw, given instanceof Reply ? given.body : given);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

export function nameOf({ name }: { name: string }): string {
  return name ? `The link "${name}"` : "An unnamed link";
}

function responseOf(exchange: Exchange, value: unknown, link: { name: string }): Reply {
  if (value === null || typeof value === "string") return toReply(value);
  if (typeof value !== "object") {
    const what = typeof value === "function" ? "a function" : `the ${typeof value} ${String(value)}`;
    const advice = "Return nothing or pass() to go on, a response to answer, or an HttpError to refuse.";
    throw new TypeError(`${nameOf(link)} returned ${what}${placeOf(exchange)}. ${advice}`);
  }
  if (value === exchange.raw) return foreignReply(exchange.raw);
  if (isLinked(value)) throw new TypeError(`${nameOf(link)} returned another link. Register that beside it instead.`);
  if (value.constructor !== Object && isError(value)) throw value;
  return toReply(value);
}

function placeOf({ req }: Exchange): string {
  return req.route === undefined ? "" : ` in the route ${req.route}`;
}
