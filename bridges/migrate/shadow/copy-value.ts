// Copies what middleware has left on a request, so that a shadow and the real request cannot change each other's.
import { EventEmitter } from "node:events";
import { isDeepStrictEqual } from "node:util";

/** Where a value was found. */
export interface Found {
  /**
   * Returns what the copy gets in place of a function. `undefined` inside a class instance, which keeps its functions.
   */
  readonly wrap?: ((helper: object) => object) | undefined;
  /** Whether it is a session or a user, or is inside one. */
  readonly isPersonal?: boolean;
}

type Method = (this: object, ...args: unknown[]) => unknown;

const SOURCE = Symbol("ratpack.copiedFrom");

type Copy = { [SOURCE]: { original: object; onIncomplete: () => never } };

const WATCHING = new WeakMap<object, object>();

export class Copier {
  /** Each original, and its copy. The request, the response and the contexts are in it from the start. */
  readonly #copies = new Map<unknown, unknown>();
  /** The real request, response and contexts. */
  readonly #roots = new Set<unknown>();
  readonly #onIncomplete: () => never;

  /** `onIncomplete` is called when code finds that a copy lacks what its original has. */
  constructor(onIncomplete: () => never) {
    this.#onIncomplete = onIncomplete;
  }

  /** Makes every reference to `original` lead to `copy`. */
  addRoot(original: object, copy: object): void {
    this.#copies.set(original, copy);
    this.#roots.add(original);
  }

  /**
   * Copies data at any depth. An instance of a class is shared instead, since it may be a connection, unless
   * it is a session or a user, is inside one, or points back at the request.
   */
  copy<Value>(value: Value, found: Found = {}, key?: string | symbol): Value {
    if (typeof value === "function") return (found.wrap?.(value) ?? value) as Value;
    if (typeof value !== "object" || value === null) return value;
    if (this.#copies.has(value)) return this.#copies.get(value) as Value;
    const prototype = Object.getPrototypeOf(value);
    const isPersonal = found.isPersonal || key === "session" || key === "user";
    const noted = <Copy>(copy: Copy): Copy & Value => {
      this.#copies.set(value, copy);
      return copy as Copy & Value;
    };

    if (prototype === Date.prototype) return noted(new Date(value as Value & Date));
    if (prototype === Map.prototype) {
      const map = noted(new Map());
      for (const [name, item] of value as Value & Map<unknown, unknown>) map.set(name, this.copy(item, { isPersonal }));
      return map;
    }
    if (prototype === Set.prototype) {
      const set = noted(new Set());
      for (const item of value as Value & Set<unknown>) set.add(this.copy(item, { isPersonal }));
      return set;
    }
    const isData =
      prototype === Object.prototype || prototype === null || prototype === Array.prototype || isBare(prototype);
    if (!isData && !((isPersonal || this.#pointsBack(value)) && isCopyable(value))) return value;

    const copy = noted(
      Array.isArray(value) ? [] : Object.create(isData ? prototype : prototypeForCopy(value, this.#onIncomplete)),
    );
    const wrap = isData ? found.wrap : undefined;
    for (const name of Reflect.ownKeys(value)) {
      const field = Object.getOwnPropertyDescriptor(value, name) as PropertyDescriptor;
      // Fields that are not enumerable, or begin with `_` or `$`, are internals, such as a store.
      const isContent = isPersonal && field.enumerable === true && typeof name === "string" && !/^[_$]/.test(name);
      if ("value" in field) field.value = this.copy(field.value, { wrap, isPersonal: isContent }, name);
      Object.defineProperty(copy, name, field);
    }
    return copy;
  }

  #pointsBack(value: object): boolean {
    return Reflect.ownKeys(value).some((name) => this.#roots.has(Object.getOwnPropertyDescriptor(value, name)?.value));
  }
}

/** The prototype of the objects that query parsers make, which has nothing on it and nothing above it. */
function isBare(prototype: object): boolean {
  return Object.getPrototypeOf(prototype) === null && Reflect.ownKeys(prototype).length === 0;
}

/**
 * A copy would lack the internal slots of a built-in class, which has its own tag, and would miss an emitter's events.
 */
function isCopyable(value: object): boolean {
  return !(value instanceof EventEmitter) && Object.prototype.toString.call(value) === "[object Object]";
}

/**
 * The copy of an instance lacks its private fields, native or compiled, which shows only when a method or a getter
 * needs one. So the copy gets a prototype in front of its class's, which detects that.
 */
function prototypeForCopy(original: object, onIncomplete: () => never): object {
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
 * A missing private field shows as a TypeError, or as `undefined` from a getter. With `onlyReads`, the member is then
 * called on the original, as long as neither route has changed the public fields.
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
