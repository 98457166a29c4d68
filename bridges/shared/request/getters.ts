// Getters that the bridges put on a request, over those of its prototype.
import { IncomingMessage } from "node:http";

type Field = [name: string, descriptor: PropertyDescriptor];

/** Every such getter, so that code that copies a request can tell them from what middleware left there. */
const BRIDGE_GETTERS = new WeakSet<object>();

/** For each prototype, the getters that `makeSettable` puts on its requests. */
const SETTABLE = new WeakMap<object, Field[]>();
const MADE_SETTABLE = Symbol("ratpack.madeSettable");

/** The request prototypes of apps that ratpack made itself. */
const OWN_PROTOTYPES = new WeakSet<object>();

/** Lets `makeSettable` change this prototype once, which is far cheaper than to change each request. */
export function claimPrototype(prototype: object): void {
  OWN_PROTOTYPES.add(prototype);
}

/** A getter that an assignment replaces with the assigned value. */
export function overridableGetter<Target extends object>(
  name: string,
  get: (this: Target) => unknown,
): PropertyDescriptor {
  BRIDGE_GETTERS.add(get);
  return {
    configurable: true,
    get,
    set(this: object, value: unknown) {
      Object.defineProperty(this, name, { value, writable: true, configurable: true, enumerable: true });
    },
  };
}

export function isBridgeGetter({ get }: PropertyDescriptor): boolean {
  return get !== undefined && BRIDGE_GETTERS.has(get);
}

/**
 * Koa and Connect code expects Node's plain request, on which it can set `query`, `ip` or `path`. On a
 * request that has Express's prototype those are getters with no setter, and to set one would throw.
 */
export function makeSettable(req: IncomingMessage & { [MADE_SETTABLE]?: object }): void {
  const prototype = Object.getPrototypeOf(req);
  if (prototype === IncomingMessage.prototype || req[MADE_SETTABLE] === prototype) return;
  let getters = SETTABLE.get(prototype);
  if (!getters) {
    if (OWN_PROTOTYPES.has(prototype)) makePrototypeSettable(prototype);
    getters = OWN_PROTOTYPES.has(prototype) ? [] : gettersForRequestsOf(prototype);
    SETTABLE.set(prototype, getters);
  }
  if (getters.length === 0) return;
  req[MADE_SETTABLE] = prototype;
  addMissing(req, getters);
}

function makePrototypeSettable(prototype: object): void {
  const parent = Object.getPrototypeOf(prototype);
  addMissing(
    prototype,
    readOnlyNamesOf(prototype).map((name) => inheriting(name, () => parent)),
  );
}

/** Each getter reads from the prototype that the request has at the time of the read. */
function gettersForRequestsOf(prototype: object): Field[] {
  return readOnlyNamesOf(prototype).map((name) => inheriting(name, Object.getPrototypeOf));
}

function inheriting(name: string, sourceOf: (req: object) => object): Field {
  const get = function (this: object): unknown {
    return Reflect.get(sourceOf(this), name, this);
  };
  return [name, overridableGetter(name, get)];
}

function readOnlyNamesOf(prototype: object): string[] {
  if (!(prototype instanceof IncomingMessage)) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(prototype)).filter(([, { get, set }]) => get && !set);
  return [...own.map(([name]) => name), ...readOnlyNamesOf(Object.getPrototypeOf(prototype))];
}

function addMissing(target: object, fields: readonly Field[]): void {
  for (const [name, descriptor] of fields) {
    if (!Object.hasOwn(target, name)) Object.defineProperty(target, name, descriptor);
  }
}
