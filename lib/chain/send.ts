// Sends what a chain came to.
import type { ServerResponse } from "node:http";
import { asError, isUnexpected } from "../errors/thrown.js";
import type { Reply } from "../response/reply.js";
import { write, writeError } from "../response/write.js";
import type { Exchange } from "./exchange.js";
import type { Chain } from "./step.js";

/** Writes the response of a chain that has ended. If that fails, the chain goes on from the link that gave it. */
export function sendResponse(chain: Chain): void {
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

/** Answers with an error page, or breaks off a response that has begun. Never throws. */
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
