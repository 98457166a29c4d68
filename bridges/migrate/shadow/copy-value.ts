// Copies what middleware has left on a request, so that a shadow and the real request cannot change each other's.
import { EventEmitter } from "node:events";

/** Each original, and its copy. The request, the response and the contexts are in it from the start. */
export class Copier {
  readonly #copies = new Map<unknown, unknown>();
  /** The real request, response and contexts. */
  readonly #roots = new Set<unknown>();

  /** Makes every reference to `original` lead to `copy`. */
  addRoot(original: object, copy: object): void {
    this.#copies.set(original, copy);
    this.#roots.add(original);
  }

  /**
   * Copies data at any depth. An instance of a class is shared instead, since it may be a connection, unless
   * it is a session or a user, is inside one, or points back at the request. `key` is the name that it was found under.
   */
  copy<Value>(value: Value, key?: string | symbol, isInPersonal = false): Value {
    if (typeof value !== "object" || value === null) return value;
    if (this.#copies.has(value)) return this.#copies.get(value) as Value;
    const prototype = Object.getPrototypeOf(value);
    const isPersonal = isInPersonal || key === "session" || key === "user";
    const noted = <Copy>(copy: Copy): Copy & Value => {
      this.#copies.set(value, copy);
      return copy as Copy & Value;
    };

    if (prototype === Date.prototype) return noted(new Date(value as Value & Date));
    if (prototype === Map.prototype) {
      const map = noted(new Map());
      for (const [name, item] of value as Value & Map<unknown, unknown>)
        map.set(name, this.copy(item, undefined, isPersonal));
      return map;
    }
    if (prototype === Set.prototype) {
      const set = noted(new Set());
      for (const item of value as Value & Set<unknown>) set.add(this.copy(item, undefined, isPersonal));
      return set;
    }
    const isData =
      prototype === Object.prototype || prototype === null || prototype === Array.prototype || isBare(prototype);
    const isOwned = !isData && (isPersonal || this.#pointsBack(value)) && isCopyable(value);
    if (!isData && !isOwned) return value;

    const copy = noted(
      Array.isArray(value)
        ? Object.setPrototypeOf([], prototype)
        : Object.create(isData ? prototype : prototypeForCopyOf(value)),
    );
    for (const name of Reflect.ownKeys(value)) {
      const field = Object.getOwnPropertyDescriptor(value, name) as PropertyDescriptor;
      // What it has out of sight, or under a name with `_` or `$`, is its machinery, such as a store.
      const isContent = isPersonal && field.enumerable === true && typeof name === "string" && !/^[_$]/.test(name);
      if ("value" in field) field.value = this.copy(field.value, name, isContent);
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

/** A copy would lack the internal slots of a built-in class, and would not hear an emitter's events. */
function isCopyable(value: object): boolean {
  return (
    !(value instanceof EventEmitter) && !classesOf(value).some((level) => sourceOf(level).includes("[native code]"))
  );
}

/**
 * The prototype for the copy of an instance. Private fields cannot be copied, so a method or getter that
 * turns out to need them is called on the original instead.
 */
function prototypeForCopyOf(original: object): object {
  const prototype = Object.getPrototypeOf(original);
  const classes = classesOf(original);
  if (!classes.some((level) => sourceOf(level).includes(".#"))) return prototype;
  const lenient = (method: (...args: unknown[]) => unknown, isReading = true) =>
    function (this: object, ...args: unknown[]): unknown {
      try {
        return method.apply(this, args);
      } catch (error) {
        if (!(error instanceof TypeError && /private|Receiver must be/.test(error.message))) throw error;
        return isReading ? method.apply(original, args) : undefined;
      }
    };
  const between = Object.create(prototype);
  for (const level of classes.toReversed()) {
    for (const name of Reflect.ownKeys(level)) {
      const { value, get, set } = Object.getOwnPropertyDescriptor(level, name) as PropertyDescriptor;
      if (name === "constructor") continue;
      if (typeof value === "function")
        Object.defineProperty(between, name, { value: lenient(value), writable: true, configurable: true });
      else if (get)
        Object.defineProperty(between, name, {
          get: lenient(get),
          set: set && lenient(set, false),
          configurable: true,
        });
    }
  }
  return between;
}

/** The prototypes of an instance, short of `Object.prototype`. */
function classesOf(value: object): object[] {
  const prototype = Object.getPrototypeOf(value);
  return prototype && Object.getPrototypeOf(prototype) ? [prototype, ...classesOf(prototype)] : [];
}

function sourceOf(prototype: object): string {
  return Object.hasOwn(prototype, "constructor") ? String(prototype.constructor) : "";
}
