// The tricks in this folder help only before Node 24, and run only there. They can be deleted together.
import { IncomingMessage, ServerResponse } from "node:http";
import { ignore } from "../../functions.js";
import type { MessageClasses } from "./message-classes.js";

/** Bun and Deno give a Node version too. */
const IS_BEFORE_NODE_24 =
  Number.parseInt(process.versions.node, 10) < 24 && !process.versions.bun && !process.versions.deno;

// Once an object's prototype has been swapped, as some frameworks do to each request and response, V8 makes a
// new hidden class for every field that is added to it. No inline cache ever hits again, in the framework, in
// middleware or in Node. Deleting a field turns the object into a hash table, whose class is stable.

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

// Before Node 24, V8 gives a plain object whose prototype was swapped a new hidden class for every field that it
// gains, so no inline cache hits again. It does not do that to an instance of a built-in class. These requests and
// responses are such instances underneath, and in every other way Node's own.

let classes: MessageClasses | undefined;

/** Options for `http.createServer`, on the versions of Node where they help. */
export function stableShapeClasses(): Partial<MessageClasses> {
  if (!IS_BEFORE_NODE_24) return {};
  classes ??= { IncomingMessage: onBuiltIn(IncomingMessage), ServerResponse: onBuiltIn(ServerResponse) };
  return classes;
}

/** Of the built-in classes, this is one that neither `util.inspect` nor `JSON.stringify` treats specially. */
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
