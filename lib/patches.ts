import type { EventEmitter } from "node:events";

type Call = (...args: unknown[]) => unknown;

/**
 * An object's method, to be called from a patch that will replace it. An inherited one is looked up at each call, since
 * a framework may give the object another prototype by then.
 */
export function methodUnderPatch(target: object, name: string): Call {
  const own: Call | undefined = Object.hasOwn(target, name) ? Reflect.get(target, name) : undefined;
  return (...args) => (own ?? Object.getPrototypeOf(target)[name]).apply(target, args);
}

/**
 * Puts `wrapper` in the place of one object's method. It gets each call's arguments, and the method that was there.
 * Gives the function that takes it off. If another patch has been put over it by then, it only passes calls on.
 */
export function wrapMethod(
  target: object,
  name: string,
  wrapper: (args: unknown[], method: Call) => unknown,
): () => void {
  const original: Call = Reflect.get(target, name);
  const wasOwn = Object.hasOwn(target, name);
  const method = methodUnderPatch(target, name);
  let isOn = true;
  const wrapped: Call = (...args) => (isOn ? wrapper(args, method) : method(...args));
  Reflect.set(target, name, wrapped);
  return () => {
    isOn = false;
    if (Reflect.get(target, name) !== wrapped) return;
    if (wasOwn) Reflect.set(target, name, original);
    else Reflect.deleteProperty(target, name);
  };
}

/** Calls `listener` with the arguments of each call, just before the method. Gives the function that stops it. */
export function watchCalls(target: object, name: string, listener: (...args: unknown[]) => void): () => void {
  return wrapMethod(target, name, (args, method) => {
    listener(...args);
    return method(...args);
  });
}

/**
 * Gives one object a method of its own. Use it in place of `res.end = () => …` for anything that lives as long as a
 * request. V8 puts a function that is written that way straight in the old heap, and from there it keeps its
 * whole request alive through every young collection.
 */
export function patch<Target extends object, Name extends keyof Target>(
  target: Target,
  name: Name,
  method: Target[Name],
): void {
  target[name] = method;
}

/** One of the symbols under which Node keeps the private fields of an object. */
export function privateSymbol(object: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(object).find((symbol) => symbol.description === description);
}

type Emit = (event: string, args: unknown[]) => boolean;

/** Gives `interceptor` each event of a server before any listener, with the function that tells the listeners. */
export function interceptEvents(
  server: EventEmitter,
  interceptor: (event: string, args: unknown[], emit: Emit) => boolean,
): void {
  // The prototype's method is looked up each time, since a tracer may patch it later.
  const below: Pick<EventEmitter, "emit"> = Object.hasOwn(server, "emit")
    ? { emit: server.emit }
    : Object.getPrototypeOf(server);
  const emit: Emit = (event, args) => below.emit.call(server, event, ...args);
  const value = (event: string, ...args: unknown[]): boolean => interceptor(event, args, emit);
  Object.defineProperty(server, "emit", { value, writable: true, configurable: true });
}
