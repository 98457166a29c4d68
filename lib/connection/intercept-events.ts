import type { EventEmitter } from "node:events";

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
