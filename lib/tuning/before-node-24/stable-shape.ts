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
function onBuiltIn<Class extends { prototype: object }>(base: Class): Class {
  class Message extends FinalizationRegistry<never> {
    constructor(...args: unknown[]) {
      super(ignore);
      Reflect.apply(base as unknown as CallableFunction, this, args);
    }
  }
  Object.setPrototypeOf(Message.prototype, base.prototype);
  Reflect.deleteProperty(Message.prototype, "constructor");
  return Message as unknown as Class;
}
