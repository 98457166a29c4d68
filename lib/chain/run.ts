// Starts a request's chain.
import { HttpError } from "../errors/http-error.js";
import { errorPage } from "../response/error-page.js";
import { reply } from "../response/reply.js";
import type { Exchange } from "./exchange.js";
import { Runner } from "./runner.js";
import { sendError, sendResponse } from "./send.js";
import type { Chain, Done, Step } from "./step.js";

/** Runs steps and writes their response. An error that no link recovers goes to `failed`, or else gets a page. */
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

/** Some routers take `delete` for DELETE, where a guard that compares with "DELETE" would let it by. */
const REFUSE_METHOD: Step = {
  run: (chain) => refuse(chain, "The method must be in upper case."),
};

/** Ends the chain with a 4xx. It is a response and not an error, since an error handler could let the request go on. */
export function refuse(chain: Chain, reason: string, status = 400): void {
  const { format } = chain.exchange.scope.options;
  chain.respond(format?.problemDetails ? errorPage(new HttpError(status, reason), format) : reply(reason, { status }));
  chain.end();
}
