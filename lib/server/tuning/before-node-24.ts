// V8 workarounds for requests and responses whose prototype a framework swaps. They help only before Node 24, and run
// only there, so they can be deleted together.
import { IncomingMessage, ServerResponse } from "node:http";
import { ignore } from "../../functions.js";
import type { MessageClasses } from "./message-classes.js";

/** Bun and Deno also report a Node version. */
const IS_BEFORE_NODE_24 =
  Number.parseInt(process.versions.node, 10) < 24 && !process.versions.bun && !process.versions.deno;

let classes: MessageClasses | undefined;

/**
 * Once an object's prototype has been swapped, V8 makes a new hidden class for every field added to it. No inline cache
 * hits again, in the framework, in middleware or in Node. Deleting a field turns the object into a hash table, whose
 * class is stable. The only visible change is the order of two keys.
 */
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

/**
 * Returns options for `http.createServer`, on the Node versions where they help. V8 does not make those new hidden
 * classes for an instance of a built-in class. These requests and responses are such instances underneath, and
 * otherwise Node's own.
 */
export function stableShapeClasses(): Partial<MessageClasses> {
  if (!IS_BEFORE_NODE_24) return {};
  classes ??= { IncomingMessage: onBuiltIn(IncomingMessage), ServerResponse: onBuiltIn(ServerResponse) };
  return classes;
}

/** `FinalizationRegistry` is a built-in class that neither `util.inspect` nor `JSON.stringify` treats specially. */
function onBuiltIn<Class>(base: Class): Class {
  // V8 leaves room in each object for the fields that this class's parents set. With too little, it makes a hash table.
  class Shape extends (base as new () => object) {}
  Reflect.deleteProperty(Shape.prototype, "constructor");
  function Message(...args: unknown[]): object {
    const message = Reflect.construct(FinalizationRegistry, [ignore], Shape);
    Reflect.apply(base as CallableFunction, message, args);
    return message;
  }
  Message.prototype = Shape.prototype;
  return Message as Class;
}
