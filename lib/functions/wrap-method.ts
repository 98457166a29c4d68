type Call = (...args: unknown[]) => unknown;

/**
 * Puts `wrapper` in the place of one object's method. It gets each call's arguments, and the method that was there.
 * Gives the function that takes it off. If another patch has been put over it by then, it only passes calls on.
 */
export function wrapMethod(
  target: object,
  name: string,
  wrapper: (args: unknown[], method: Call) => unknown,
): () => void {
  const original: Call = Reflect.get(target, name);
  const wasOwn = Object.hasOwn(target, name);
  const prototype = Object.getPrototypeOf(target);
  const method: Call = (...args) => {
    // If the prototype has been swapped since, call the new one's method, as would happen without this wrapper.
    // Not if another patch lies over this one: that would have kept the old method.
    const now = Object.getPrototypeOf(target);
    const isInherited = now !== prototype && !wasOwn && Reflect.get(target, name) === wrapped;
    return (isInherited ? now[name] : original).apply(target, args);
  };
  let isOn = true;
  const wrapped: Call = (...args) => (isOn ? wrapper(args, method) : method(...args));
  Reflect.set(target, name, wrapped);
  return () => {
    isOn = false;
    if (Reflect.get(target, name) !== wrapped) return;
    if (wasOwn) Reflect.set(target, name, original);
    else Reflect.deleteProperty(target, name);
  };
}

/** Calls `listener` with the arguments of each call, just before the method. Gives the function that stops it. */
export function watchCalls(target: object, name: string, listener: (...args: unknown[]) => void): () => void {
  return wrapMethod(target, name, (args, method) => {
    listener(...args);
    return method(...args);
  });
}
