import { OutgoingMessage, ServerResponse } from "node:http";

export const WRITERS = ["writeHead", "write", "end"] as const;

/**
 * Node's own writers. `write` and `end` come from `OutgoingMessage`, where an agent loaded earlier has not patched
 * them.
 */
const { writeHead } = ServerResponse.prototype;
const { write, end } = OutgoingMessage.prototype;
const NODE_WRITERS = { writeHead, write, end };

/** Whether an app has replaced one of these on a prototype of its responses, such as Express's `app.response` or Node's. */
export function replacesWriters(
  prototype: ServerResponse,
  names: readonly (typeof WRITERS)[number][] = ["write", "end"],
): boolean {
  return prototype instanceof OutgoingMessage && names.some((name) => prototype[name] !== NODE_WRITERS[name]);
}
