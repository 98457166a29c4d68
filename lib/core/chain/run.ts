// Starts a request's chain, and sends the response or error that it ends with.

import type { ServerResponse } from "node:http";
import { HttpError } from "../../http/errors/http-error.js";
import { asError, isUnexpected } from "../../http/errors/thrown.js";
import { errorPage } from "../../http/response/format.js";
import { type Reply, reply } from "../../http/response/reply.js";
import { write, writeError } from "../../http/response/write.js";
import type { Exchange } from "./exchange.js";
import { Runner } from "./runner.js";
import type { Chain, Done, Step } from "./step.js";

/** Some routers treat `delete` as DELETE, while a guard that compares with "DELETE" would let it through. */
const REFUSE_METHOD: Step = {
  run: (chain) => refuse(chain, "The method must be in upper case."),
};

/** Runs steps and writes their response. An unrecovered error is passed to `failed`, or else gets an error page. */
export function serveChain(exchange: Exchange, steps: readonly Step[], failed?: Done): void {
  const runner: Runner = new Runner(exchange, (error) => {
    if (!error) sendResponse(runner);
    else if (failed) failed(error);
    else sendError(exchange, error);
  });
  start(runner, steps);
}

/** Runs steps for a caller that will deal with the outcome itself. */
export function runChain(exchange: Exchange, steps: readonly Step[], done: Done): void {
  start(new Runner(exchange, done, true), steps);
}

function start(runner: Runner, steps: readonly Step[]): void {
  const { method } = runner.exchange.req;
  runner.insert(method === "GET" || method === method.toUpperCase() ? steps : [REFUSE_METHOD]);
  runner.run();
}

/**
 * Ends the chain with a 4xx. This is a response and not an error, since an error handler could let the request
 * continue.
 */
export function refuse(chain: Chain, reason: string, status = 400): void {
  const { format } = chain.exchange.scope.options;
  chain.respond(format?.problemDetails ? errorPage(new HttpError(status, reason), format) : reply(reason, { status }));
  chain.end();
}

/**
 * Writes the response of a finished chain. If writing fails, the chain resumes with the error after the link that
 * returned it.
 */
function sendResponse(chain: Chain): void {
  const { exchange } = chain;
  const response = exchange.res as Reply;
  try {
    for (const hooks of exchange.hooks) if (hooks.send?.(response)) return;
    const streaming = write(outputOf(exchange), response, exchange);
    if (!streaming) return;
    // The stream may be a generator that uses the app's state.
    const { work } = exchange.environment.settings;
    work.pending++;
    streaming.catch((error) => writeFailed(chain, error)).finally(() => work.pending--);
  } catch (error) {
    writeFailed(chain, error);
  }
}

function writeFailed(chain: Chain, error: unknown): void {
  if (chain.exchange.raw.headersSent) sendError(chain.exchange, error);
  else chain.interrupt(error);
}

/** Sends an error page, or aborts a response that has begun. Never throws. */
export function sendError(exchange: Exchange, error: unknown): void {
  try {
    const res = outputOf(exchange);
    if (res.headersSent || isUnexpected(error)) exchange.logError(error);
    if (!exchange.hooks.some((hooks) => hooks.onError?.(error, true)))
      writeError(res, error, exchange, exchange.failure?.format);
  } catch (another) {
    exchange.logError(another);
    exchange.raw.destroy(asError(another));
  }
}

function outputOf({ hooks, raw }: Exchange): ServerResponse {
  for (const one of hooks) if (one.output) return one.output();
  return raw;
}
