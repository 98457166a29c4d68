import type { IncomingMessage } from "node:http";

const CONTEXTS = Symbol("contexts");

/** What holds a framework's own object for a request. */
export interface ContextHolder {
  readonly ctx: object;
}

/** They stay on Node's request, so that apps mounted side by side share them. The last used is first. */
export function contextsOf<Holder extends ContextHolder>(raw: IncomingMessage & { [CONTEXTS]?: Holder[] }): Holder[] {
  raw[CONTEXTS] ??= [];
  return raw[CONTEXTS];
}
