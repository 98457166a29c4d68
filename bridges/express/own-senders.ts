// Tells whether an app's `res.json` or `res.send` is still Express's own. One that was replaced on `app.response` shows
// in the chain of prototypes. One that was replaced on `express.response` does not, and only a stack trace says where
// a function was defined. So it is called once, with a response that throws as soon as it is touched.
import { ServerResponse } from "node:http";
import { ignore } from "../../lib/functions/ignore.js";

export type Sender = "json" | "send";

type Methods = Record<Sender | "links" | "append", (body: unknown) => unknown>;

const IS_OWN = new WeakMap<object, boolean>();

export function isExpressOwn(response: object, name: Sender): boolean {
  const method = (response as Methods)[name];
  let isOwn = IS_OWN.get(method);
  if (isOwn === undefined) {
    const base = baseOf(response);
    isOwn = method === base[name] && isDefinedBetween(base.links, method, base.append);
    IS_OWN.set(method, isOwn);
  }
  return isOwn;
}

/** `express.response`, which is the last prototype before Node's. */
function baseOf(response: object): Methods {
  const parent = Object.getPrototypeOf(response);
  return parent instanceof ServerResponse ? baseOf(parent) : (response as Methods);
}

function isDefinedBetween(...methods: Methods[Sender][]): boolean {
  const [before, place, after] = methods.map(findDefinition);
  if (!before || !place || !after || place.file !== before.file || place.callers !== before.callers) return false;
  return before.offset < place.offset && place.offset < after.offset;
}

/** Where a method first touches its response or its argument, and the frames that led there. */
function findDefinition(method: Methods[Sender]): { file: string; offset: number; callers: string } | undefined {
  const touched = new Error();
  const trap = (): never => {
    Error.captureStackTrace(touched, trap);
    throw touched;
  };
  const standIn = new Proxy({}, { get: trap, set: trap, has: trap, ownKeys: trap });
  try {
    Promise.resolve(method.call(standIn, standIn)).catch(ignore);
  } catch (error) {
    const frames = error === touched ? /([^\s(]+):(\d+):(\d+)\)?\n(.*)/s.exec(String(touched.stack)) : null;
    const [, file, line, column, callers = ""] = frames ?? [];
    if (file) return { file, offset: Number(line) * 2 ** 32 + Number(column), callers };
  }
  return undefined;
}
