// Helpers that patch the methods of Node's objects, and find their private fields.

import type { EventEmitter } from "node:events";

type Call = (...args: unknown[]) => unknown;

type Emit = (event: string, args: unknown[]) => boolean;

/**
 * Returns an object's method, for a patch that replaces it to call. An inherited method is looked up at each call,
 * since a framework may have changed the object's prototype by then.
 */
export function methodUnderPatch(target: object, name: string): Call {
  const own: Call | undefined = Object.hasOwn(target, name) ? Reflect.get(target, name) : undefined;
  return (...args) => (own ?? Object.getPrototypeOf(target)[name]).apply(target, args);
}

/**
 * Replaces one object's method with `wrapper`, which is called with each call's arguments and the original method.
 * Returns a function that removes the wrapper. If another patch covers it by then, it stays and only forwards calls.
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

/** Calls `listener` with the arguments of each call, just before the method. Returns a function that stops watching. */
export function watchCalls(target: object, name: string, listener: (...args: unknown[]) => void): () => void {
  return wrapMethod(target, name, (args, method) => {
    listener(...args);
    return method(...args);
  });
}

/**
 * Sets a method on one object. Use it in place of `res.end = () => …` for anything that lives as long as a request. V8
 * allocates a function assigned that way in the old generation, where it keeps its whole request alive through every
 * minor garbage collection.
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

/**
 * Calls `interceptor` with each of a server's events before any listener, and with a function that emits it to the
 * listeners.
 */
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
