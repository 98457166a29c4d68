// While the middleware inside a hold may still write, two parties use one response object. The inside writes into the
// hold, and gets getters that report its writes as sent. The outside writes to the client, and gets a proxy that
// bypasses the hold.
import type { ServerResponse } from "node:http";
import { ignore } from "../../../lib/functions.js";
import type { HeldBody } from "./held-body.js";
import type { Methods, Writer } from "./methods.js";
import { CALLS, type State } from "./states.js";

/** The key under which a response keeps its holds. */
export const HOLDS = Symbol("ratpack.holds");

type Flag = "headersSent" | "writableEnded" | "writableNeedDrain";

/** What the getters read of a hold. */
interface Held {
  readonly state: State;
  readonly body: HeldBody | undefined;
}

type Response = ServerResponse & { [HOLDS]?: readonly Held[] };

/**
 * These getters tell the inside that what it wrote has been sent. All responses share them, which V8 handles best. The
 * deprecated `finished` is left alone: Node reads it when a server closes, and would cut off a held response.
 */
const GETTERS: Record<Flag, PropertyDescriptor> = {
  headersSent: {
    configurable: true,
    get(this: Response) {
      const hold = activeHold(this);
      return (hold && CALLS[hold.state].looksSent) || realFlag(this, "headersSent");
    },
  },
  writableEnded: {
    configurable: true,
    get(this: Response) {
      return activeHold(this)?.body?.hasEnded || realFlag(this, "writableEnded");
    },
  },
  writableNeedDrain: {
    configurable: true,
    get(this: Response) {
      const hold = activeHold(this);
      return hold && hold.state !== "inOuterCall" ? hold.body?.needsDrain : realFlag(this, "writableNeedDrain");
    },
  },
};

const FLAGS = Object.keys(GETTERS) as Flag[];

/**
 * Makes the outside's proxy, given the methods from before the hold. `send` makes one of the outside's writing calls.
 */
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

/** `overrides` has the methods that differ, and `flag` returns the flags. All else is read from, written to and called on `res`. */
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

function isFlag(name: string | symbol): name is Flag {
  return Object.hasOwn(GETTERS, name);
}

export function showHeldFlags(res: ServerResponse): void {
  if (Object.hasOwn(res, "headersSent")) return;
  // `defineProperties` takes twice as long.
  for (const name of FLAGS) Object.defineProperty(res, name, GETTERS[name]);
}

/** The hold whose state the flags show: the outermost that holds anything. */
function activeHold(res: Response): Held | undefined {
  return res[HOLDS]?.find((hold) => hold.body && hold.state !== "released");
}

/** What Node says of a response, whatever a hold reports. */
function realFlag(res: ServerResponse, name: Flag): boolean {
  return Reflect.get(Object.getPrototypeOf(res), name, res);
}
