// Some frameworks give each request and response their methods by swapping its prototype. V8 then
// drops its fast paths for the object, all through Node's own HTTP code, and that costs about two
// thirds of a server's throughput. Objects that are born with those prototypes need no swap.
import { IncomingMessage, ServerResponse } from "node:http";

export interface Prototypes {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
}

/** The options of `http.createServer` that say what it makes. */
export interface MessageClasses {
  IncomingMessage: typeof IncomingMessage;
  ServerResponse: typeof ServerResponse;
}

const NODE_CLASSES = { IncomingMessage, ServerResponse };
const made = new WeakMap<object, MessageClasses>();

export function messageClasses(prototypes: Prototypes | undefined): MessageClasses {
  if (!prototypes || prototypes.request === IncomingMessage.prototype) return NODE_CLASSES;
  const classes = made.get(prototypes.request) ?? {
    IncomingMessage: withPrototype(IncomingMessage, prototypes.request),
    ServerResponse: withPrototype(ServerResponse, prototypes.response),
  };
  made.set(prototypes.request, classes);
  return classes;
}

/** Not a subclass: its instances would have another prototype, and so be swapped after all. */
function withPrototype<Class>(base: Class, prototype: object): Class {
  function Message(this: object, ...args: unknown[]): void {
    (base as (...args: unknown[]) => void).apply(this, args);
  }
  Message.prototype = prototype;
  // V8 sizes an instance by the fields that this chain of constructors sets.
  return Object.setPrototypeOf(Message, base as object);
}
