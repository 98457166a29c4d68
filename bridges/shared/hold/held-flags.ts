// To the middleware inside a hold, what it wrote has gone out. These getters make the response say so. The deprecated
// `finished` is left alone: Node goes by it when a server closes, and would cut off a held response.
import type { ServerResponse } from "node:http";
import type { HeldBody } from "./held-body.js";
import { CALLS, type State } from "./states.js";

export const HOLDS = Symbol("ratpack.holds");

export type Flag = "headersSent" | "writableEnded" | "writableNeedDrain";

/** What the getters read of a hold. */
export interface Held {
  readonly state: State;
  readonly body: HeldBody | undefined;
}

type Response = ServerResponse & { [HOLDS]?: readonly Held[] };

/** All responses share these functions, which V8 handles best. */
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

export function isFlag(name: string | symbol): name is Flag {
  return Object.hasOwn(GETTERS, name);
}

export function showHeldFlags(res: ServerResponse): void {
  if (Object.hasOwn(res, "headersSent")) return;
  // `defineProperties` takes twice as long.
  for (const name of FLAGS) Object.defineProperty(res, name, GETTERS[name]);
}

/** The hold whose state the flags show: the outermost that holds anything. */
export function activeHold(res: Response): Held | undefined {
  return res[HOLDS]?.find((hold) => hold.body && hold.state !== "released");
}

/** What Node says of a response, whatever a hold reports. */
export function realFlag(res: ServerResponse, name: Flag): boolean {
  return Reflect.get(Object.getPrototypeOf(res), name, res);
}
