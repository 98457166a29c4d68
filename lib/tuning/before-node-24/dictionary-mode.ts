// Once an object's prototype has been swapped, as some frameworks do to each request and response, V8 makes a
// new hidden class for every field that is added to it. No inline cache ever hits again, in the framework, in
// middleware or in Node. Deleting a field turns the object into a hash table, whose class is stable.
import type { IncomingMessage, ServerResponse } from "node:http";
import { IS_BEFORE_NODE_24 } from "./version.js";

/** Changes nothing that code can see, but for the order of two keys. */
export function toDictionaryMode(req: IncomingMessage, res: ServerResponse): void {
  if (!IS_BEFORE_NODE_24) return;
  renew(req, "complete");
  renew(res, "sendDate");
}

function renew<Target extends object>(target: Target, key: keyof Target): void {
  const value = target[key];
  delete target[key];
  target[key] = value;
}
