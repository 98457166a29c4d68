// A request's events come from Node's HTTP parser, outside any AsyncLocalStorage context that a link opened. Middleware
// that calls `next` from such an event would lose that context for every later link. Binding `next` does not help: that
// loses the contexts which the middleware itself opens.
import { AsyncResource } from "node:async_hooks";
import type { IncomingMessage } from "node:http";
import { patch } from "../../patches.js";
import { expectsBody } from "../body/collect.js";

const CONTEXT = Symbol("async context");

/** Makes the request's events fire in the current async context, until this is called again in another. */
export function bindEvents(raw: IncomingMessage & { [CONTEXT]?: AsyncResource }): void {
  if (!expectsBody(raw) || raw.readableEnded) return;
  const isBound = raw[CONTEXT] !== undefined;
  raw[CONTEXT] = new AsyncResource("ratpack");
  if (isBound) return;
  const emit: (event: string, ...args: unknown[]) => boolean = raw.emit;
  patch(raw, "emit", (event: string, ...args: unknown[]) =>
    (raw[CONTEXT] as AsyncResource).runInAsyncScope(emit, raw, event, ...args),
  );
}
