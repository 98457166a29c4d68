// The copy of an instance lacks its private fields, be they JavaScript's or a compiler's. That shows only when a method
// or a getter needs one. So the copy gets a prototype in front of its class's, which notices.
import { isDeepStrictEqual } from "node:util";

type Method = (this: object, ...args: unknown[]) => unknown;

const SOURCE = Symbol("ratpack.copiedFrom");

type Copy = { [SOURCE]: { original: object; onIncomplete: () => never } };

const WATCHING = new WeakMap<object, object>();

export function prototypeForCopy(original: object, onIncomplete: () => never): object {
  const prototype = Object.getPrototypeOf(original);
  if (!WATCHING.has(prototype)) WATCHING.set(prototype, watchMembers(prototype));
  return Object.create(WATCHING.get(prototype) as object, { [SOURCE]: { value: { original, onIncomplete } } });
}

function watchMembers(prototype: object): object {
  const front = Object.create(prototype);
  for (let level = prototype; Object.getPrototypeOf(level); level = Object.getPrototypeOf(level)) {
    for (const name of Reflect.ownKeys(level)) {
      const member = Object.getOwnPropertyDescriptor(level, name) as PropertyDescriptor;
      if (name === "constructor" || Object.hasOwn(front, name)) continue;
      if (typeof member.value === "function") member.value = watch(member.value, name === "toJSON");
      if (member.get) member.get = watch(member.get, true);
      if (member.set) member.set = watch(member.set, false);
      Object.defineProperty(front, name, member);
    }
  }
  return front;
}

/**
 * A missing private field shows as a TypeError, or to a getter as `undefined`. A member that `onlyReads` can then ask the
 * original, as long as neither route has changed the public fields.
 */
function watch(method: Method, onlyReads: boolean): Method {
  return function (...args) {
    const source = (this as Partial<Copy> | undefined)?.[SOURCE];
    if (!source) return method.apply(this, args);
    try {
      const result = method.apply(this, args);
      if (result !== undefined || !onlyReads || method.apply(source.original, args) === undefined) return result;
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
    }
    const isUnchanged = onlyReads && isDeepStrictEqual({ ...this }, { ...source.original });
    return isUnchanged ? method.apply(source.original, args) : source.onIncomplete();
  };
}
