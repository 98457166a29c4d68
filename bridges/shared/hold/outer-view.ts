// While the middleware inside a hold may still write, two parties use one response object: the inside, which
// writes into the hold, and the outside, which writes to the client. The outside gets this view of it.
import type { ServerResponse } from "node:http";
import { ignore } from "../../../lib/functions/ignore.js";
import { activeHold, type Flag, type Held, isFlag, realFlag } from "./held-flags.js";
import type { Methods, Writer } from "./methods.js";

/** `original` has the methods from before the hold. `send` makes one of the outside's writing calls. */
export function outerView(
  res: ServerResponse,
  hold: Held,
  { on, flush }: Methods,
  send: (name: Writer, args: unknown[]) => unknown,
): ServerResponse {
  // If a hold further out has taken what the outside writes, the flags are that one's.
  const flag = (name: Flag): boolean => (activeHold(res) === hold ? realFlag(res, name) : res[name]);
  res.on("error", ignore); // The inside may write after the outside has ended.
  const methods = {
    writeHead: (...args: unknown[]) => send("writeHead", args),
    flushHeaders: (...args: unknown[]) => send("flushHeaders", args),
    write: (...args: unknown[]) => send("write", args),
    end: (...args: unknown[]) => send("end", args),
    flush,
    on,
    addListener: on,
    once(event: string, listener: (...args: unknown[]) => void) {
      const wrapper = (...args: unknown[]): void => listener.apply(res.off(event, wrapper), args);
      return on.call(res, event, Object.assign(wrapper, { listener }));
    },
  };
  return viewOf(res, methods, flag);
}

/** `overrides` has the methods that differ, and `flag` gives the flags. All else is read from, written to and called on `res`. */
function viewOf(res: ServerResponse, overrides: object, flag: (name: Flag) => boolean): ServerResponse {
  const view: ServerResponse = new Proxy(res, {
    get(_res, key) {
      if (isFlag(key)) return flag(key);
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
