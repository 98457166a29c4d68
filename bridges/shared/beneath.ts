// While a held stream is under way, two parties write to one response object: the middleware inside,
// into the hold, and whoever sends the final response, to the client. The second gets this view of
// the response, whose methods are those that were there before the hold.
import type { ServerResponse } from "node:http";

export type Method = (this: ServerResponse, ...args: unknown[]) => unknown;

export const WRITERS = ["writeHead", "flushHeaders", "write", "end"] as const;
export const LISTENERS = ["on", "addListener", "prependListener", "off", "removeListener"] as const;

export function beneath(
  res: ServerResponse & { _header: string | null },
  below: Record<(typeof LISTENERS)[number], Method>,
  write: (name: (typeof WRITERS)[number], args: unknown[]) => unknown,
): ServerResponse {
  return viewOf(res, {
    ...Object.fromEntries(LISTENERS.map((name) => [name, below[name]])),
    ...Object.fromEntries(WRITERS.map((name) => [name, (...args: unknown[]) => write(name, args)])),
    get headersSent() {
      return Boolean(res._header);
    },
    get writableEnded() {
      return res.finished;
    },
    get writableNeedDrain() {
      return needsDrain(res);
    },
  });
}

/** What Node says, whatever a hold reports on the instance. */
export function needsDrain(res: ServerResponse): boolean {
  return Reflect.get(Object.getPrototypeOf(res), "writableNeedDrain", res);
}

/** `overrides` has the members that differ. All else is read from, written to and called on `res`. */
function viewOf(res: ServerResponse, overrides: object): ServerResponse {
  const view: ServerResponse = new Proxy(res, {
    get(_res, key) {
      const value: unknown = Reflect.get(Object.hasOwn(overrides, key) ? overrides : res, key);
      if (typeof value !== "function" || key === "constructor" || key === "app") return value;
      return (...args: unknown[]) => {
        const result: unknown = Reflect.apply(value, res, args);
        return result === res ? view : result;
      };
    },
    set: (_res, key, value) => Reflect.set(res, key, value),
  });
  return view;
}
