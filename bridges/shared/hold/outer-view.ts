// While the middleware inside a hold may still write, two parties use one response object: the inside, which
// writes into the hold, and the outside, which writes to the client. The outside gets this view of it.
import type { ServerResponse } from "node:http";

/** `overrides` has the members that differ. All else is read from, written to and called on `res`. */
export function viewOf(res: ServerResponse, overrides: object): ServerResponse {
  const view: ServerResponse = new Proxy(res, {
    get(_res, key) {
      const value: unknown = Reflect.get(Object.hasOwn(overrides, key) ? overrides : res, key);
      // An Express app is a function too, but no method.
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

/** What Node says of a response, whatever a hold reports on the instance. */
export function nodeSays(res: ServerResponse, name: "headersSent" | "writableEnded" | "writableNeedDrain"): boolean {
  return Reflect.get(Object.getPrototypeOf(res), name, res);
}
