// Some frameworks give each request and response their methods by swapping its prototype. V8 then drops its fast paths
// for the object, all through Node's own HTTP code, and that costs about two thirds of a server's throughput. Objects
// that are created with those prototypes need no swap.
import type { EventEmitter } from "node:events";
import { IncomingMessage, ServerResponse } from "node:http";
import { interceptEvents } from "../../patches.js";

export interface Prototypes {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
}

/** The options of `http.createServer` that set its request and response classes. */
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

/**
 * Gives a server's other listeners Node's plain request, on which they can set `ip` or `query`. A framework's prototype
 * has only getters for those. `own` is the listener that the prototypes are for.
 */
export function keepPlainForOthers(server: EventEmitter, own: object): void {
  interceptEvents(server, (event, args, emit) => {
    const [req, res] = args;
    if (req instanceof IncomingMessage && (event !== "request" || !isOnlyListener(server, own))) {
      Object.setPrototypeOf(req, IncomingMessage.prototype);
      if (res instanceof ServerResponse) Object.setPrototypeOf(res, ServerResponse.prototype);
    }
    return emit(event, args);
  });
}

function isOnlyListener(server: EventEmitter, listener: object): boolean {
  const listeners = server.listeners("request");
  return listeners.length === 1 && listeners[0] === listener;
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
