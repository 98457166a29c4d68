// Before Node 24, V8 gives a plain object whose prototype was swapped a new hidden class for every field that it
// gains, so no inline cache hits again. It does not do that to an instance of a built-in class. These requests and
// responses are such instances underneath, and in every other way Node's own.
import { IncomingMessage, ServerResponse } from "node:http";
import { ignore } from "../../functions/ignore.js";
import type { MessageClasses } from "../message-classes.js";
import { IS_BEFORE_NODE_24 } from "./version.js";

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
