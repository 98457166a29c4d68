import { attempt } from "../errors/thrown.js";

/**
 * Reads an object through a view that keeps to itself whatever the getters store. Asked for its addresses, a socket
 * gains fields. If only some sockets have those, Node's code meets more shapes than V8 keeps fast paths for.
 */
export function readUntouched<Target extends object, Result>(target: Target, read: (view: Target) => Result): Result {
  const view = new Proxy(Object.create(null), {
    get: (stored, name, self) => (name in stored ? stored[name] : Reflect.get(target, name, self)),
  });
  // A getter that reads a private field throws on the view.
  return attempt(() => read(view)) ?? read(target);
}
