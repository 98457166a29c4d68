// Getters that the bridges put on a request, over those of its prototype.
import { IncomingMessage } from "node:http";

/** All of them, so that code that copies a request can tell them from what middleware left there. */
const OURS = new WeakSet<object>();

const SETTABLE = new WeakMap<object, [name: string, descriptor: PropertyDescriptor][]>();
const MADE_SETTABLE = Symbol("ratpack.madeSettable");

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
  req[MADE_SETTABLE] = prototype;
  for (const [name, descriptor] of readOnlyGettersOf(prototype)) {
    if (!Object.hasOwn(req, name)) Object.defineProperty(req, name, descriptor);
  }
}

function readOnlyGettersOf(prototype: object): [string, PropertyDescriptor][] {
  let found = SETTABLE.get(prototype);
  if (found) return found;
  found = [];
  for (let level = prototype; level instanceof IncomingMessage; level = Object.getPrototypeOf(level)) {
    for (const [name, { get, set }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (!get || set) continue;
      const inherited = function (this: object): unknown {
        return Reflect.get(Object.getPrototypeOf(this), name, this);
      };
      found.push([name, yielding(name, inherited)]);
    }
  }
  SETTABLE.set(prototype, found);
  return found;
}
