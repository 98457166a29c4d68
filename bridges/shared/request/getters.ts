// Getters that the bridges put on a request, over those of its prototype.
import { IncomingMessage } from "node:http";

/** All of them, so that code that copies a request can tell them from what middleware left there. */
const OURS = new WeakSet<object>();

const SETTABLE = new WeakMap<object, [name: string, descriptor: PropertyDescriptor][]>();
const MADE_SETTABLE = Symbol("ratpack.madeSettable");

/** The request prototypes of apps that ratpack made itself, and whether each has been made settable. */
const OWN_PROTOTYPES = new WeakMap<object, boolean>();

/** Lets `makeSettable` change this prototype once, which is far cheaper than to change each request. */
export function claimPrototype(prototype: object): void {
  OWN_PROTOTYPES.set(prototype, false);
}

/** A getter that gives way to any value that is assigned. */
export function yielding<Target extends object>(name: string, get: (this: Target) => unknown): PropertyDescriptor {
  OURS.add(get);
  return {
    configurable: true,
    get,
    set(this: object, value: unknown) {
      Object.defineProperty(this, name, { value, writable: true, configurable: true, enumerable: true });
    },
  };
}

export function isBridgeGetter({ get }: PropertyDescriptor): boolean {
  return get !== undefined && OURS.has(get);
}

/**
 * Koa and Connect code expects Node's plain request, on which it can set `query`, `ip` or `path`. On a
 * request that has Express's prototype those are getters with no setter, and to set one would throw.
 */
export function makeSettable(req: IncomingMessage & { [MADE_SETTABLE]?: object }): void {
  const prototype = Object.getPrototypeOf(req);
  if (prototype === IncomingMessage.prototype || req[MADE_SETTABLE] === prototype) return;
  const isDone = OWN_PROTOTYPES.get(prototype);
  if (isDone) return;
  if (isDone === false) OWN_PROTOTYPES.set(prototype, true);
  else req[MADE_SETTABLE] = prototype;
  const target = isDone === false ? prototype : req;
  for (const [name, descriptor] of readOnlyGettersOf(prototype)) {
    if (!Object.hasOwn(target, name)) Object.defineProperty(target, name, descriptor);
  }
}

function readOnlyGettersOf(prototype: object): [string, PropertyDescriptor][] {
  let found = SETTABLE.get(prototype);
  if (found) return found;
  found = [];
  for (let level = prototype; level instanceof IncomingMessage; level = Object.getPrototypeOf(level)) {
    for (const [name, { get, set }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (!get || set) continue;
      // A getter on a request asks whichever prototype that has by then.
      const isOnPrototype = OWN_PROTOTYPES.has(prototype);
      const inherited = function (this: object): unknown {
        return isOnPrototype ? get.call(this) : Reflect.get(Object.getPrototypeOf(this), name, this);
      };
      found.push([name, yielding(name, inherited)]);
    }
  }
  SETTABLE.set(prototype, found);
  return found;
}
